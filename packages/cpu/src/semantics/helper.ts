import type { Core } from "../engine/core.js";
import type { Callable, HostArguments, HostValue, ResultType } from "../wasm/callable.js";
import type { ValueType } from "../wasm/value.js";

/**
 * A TypeScript function that generated code can call, for what is rare or reaches a device. One that can fault, or
 * that uses general or XMM registers, the flags or the time, is called with `Operations.callSystem`.
 */
export function helper<const Parameters extends readonly ValueType[], Result extends ResultType>(
  name: string,
  parameters: Parameters,
  result: Result,
  run: (core: Core, ...values: HostArguments<Parameters>) => HostValue<Result>,
): Callable<Parameters, Result> {
  return { name, parameters, result, body: { kind: "host", run: run as never } };
}
