/*
 * The table has a row for each attribute and method that is served, under its signature:
 *
 *   "id: string"                                   a getter
 *   "name: string"                                 or { get, set }, for both operations
 *   "findSnapshot(nameOrId: string): ISnapshot"    a method
 *   "takeSnapshot(…): (id: string, returnval: IProgress)"    with named outputs, given as an object
 *
 * A type is one of XML Schema's, `bytes`, an enumeration, a structure or an interface. `[]` makes it a list, and `?`
 * lets an argument be the null reference. Dispatch, the coding of values and the WSDL all come from these rows.
 */

export type Handler<Target> = (target: Target, ...values: never[]) => unknown;
export type Row<Target> = Handler<Target> | { readonly get: Handler<Target>; readonly set: Handler<Target> };
export type Rows<Target> = Readonly<Record<string, Row<Target>>>;

export interface Field {
  readonly name: string;
  readonly type: string;
  readonly isList: boolean;
  readonly mayBeNull: boolean;
}

export interface Operation {
  readonly interfaceName: string;
  /** `IMachine_getName`. */
  readonly name: string;
  readonly inputs: readonly Field[];
  readonly outputs: readonly Field[];
  readonly hasNamedOutputs: boolean;
  readonly run: (target: never, ...values: never[]) => unknown;
}

export interface Interface {
  readonly name: string;
  readonly parent: string | undefined;
  readonly operations: readonly Operation[];
}

/** @param heading - Its name, or `NAME extends PARENT`. */
export function defineInterface<Target>(heading: string, ...groups: Rows<Target>[]): Interface {
  const [name, parent] = heading.split(" extends ");
  const rows = groups.flatMap((group) => Object.entries(group));
  return { name, parent, operations: rows.flatMap(([signature, row]) => operationsOf(name, signature, row)) };
}

export function parseFields(list: string): Field[] {
  return (list ? list.split(", ") : []).map((text) => {
    const match = /^(\w+): (\w+)(\[\]|\?)?$/.exec(text);
    if (!match) throw new SyntaxError(`"${text}" is not a field.`);
    return { name: match[1], type: match[2], isList: match[3] === "[]", mayBeNull: match[3] === "?" };
  });
}

function operationsOf<Target>(interfaceName: string, signature: string, row: Row<Target>): Operation[] {
  const operation = (method: string, inputs: string, result: string | undefined, run: Handler<Target>): Operation => {
    const hasNamedOutputs = result?.startsWith("(") === true;
    const outputs = parseFields(hasNamedOutputs ? result!.slice(1, -1) : result ? `returnval: ${result}` : "");
    const name = `${interfaceName}_${method}`;
    return { interfaceName, name, inputs: parseFields(inputs), outputs, hasNamedOutputs, run };
  };
  const [, name, inputs, result] = /^(\w+)(?:\((.*?)\))?(?:: (.+))?$/.exec(signature)!;
  if (inputs !== undefined) return [operation(name, inputs, result, row as Handler<Target>)];
  const suffix = name[0].toUpperCase() + name.slice(1);
  if (typeof row === "function") return [operation(`get${suffix}`, "", result, row)];
  return [operation(`get${suffix}`, "", result, row.get), operation(`set${suffix}`, signature, undefined, row.set)];
}

/** Getters of the properties that have the attributes' own names. */
export function readOnly<Target>(holder: (target: Target) => object, attributes: string): Rows<Target> {
  return Object.fromEntries(
    attributes
      .split(", ")
      .map((signature) => [signature, (target) => Reflect.get(holder(target), signature.split(":")[0])]),
  );
}
