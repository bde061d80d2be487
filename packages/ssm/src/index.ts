export { SavedStateError, type SavedStateErrorCode, type UnitId } from "./errors.js";
export { defineUnit, type UnitBinding, type UnitDefinition } from "./units/define-unit.js";
export type { Fields, FieldType, StateOf } from "./units/fields.js";
export { FINAL_PASS, type Unit, type UnitReader, type UnitRegistry, type UnitWriter, type Vote } from "./units/unit.js";
