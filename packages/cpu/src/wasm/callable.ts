import type { FunctionBuilder } from "./function-builder.js";
import type { ValueOf, ValueType } from "./value.js";

export type ResultType = ValueType | "void";
export type Arguments<Types extends readonly ValueType[]> = { [Index in keyof Types]: ValueOf<Types[Index]> };

export interface Signature<Parameters extends readonly ValueType[] = readonly ValueType[], Result = ResultType> {
  readonly name: string;
  readonly parameters: Parameters;
  readonly result: Result;
}

/** Something that generated code can call. Each engine compiles it when the first caller is linked. */
export interface Callable<
  Parameters extends readonly ValueType[] = readonly ValueType[],
  Result = ResultType,
> extends Signature<Parameters, Result> {
  readonly body:
    | { readonly kind: "routine"; readonly build: (builder: FunctionBuilder, ...parameters: never[]) => void }
    | { readonly kind: "host"; readonly run: (context: never, ...parameters: never[]) => unknown };
}

/** A function in WebAssembly, for code that is too long to repeat in each translation. It cannot call itself. */
export function routine<const Parameters extends readonly ValueType[], Result extends ResultType>(
  name: string,
  parameters: Parameters,
  result: Result,
  build: (builder: FunctionBuilder, ...parameters: Arguments<Parameters>) => void,
): Callable<Parameters, Result> {
  return { name, parameters, result, body: { kind: "routine", build: build as never } };
}

/** As TypeScript sees a value. Both kinds of integer arrive signed. */
export type HostValue<Type> = Type extends "i64" ? bigint : Type extends "void" ? void : number;
export type HostArguments<Types extends readonly ValueType[]> = { [Index in keyof Types]: HostValue<Types[Index]> };
