/** The parts of the client that need Cedar's wasm. The client loads this file only when one is first used. */
export { LocalDecisions } from "./decide/local-decisions";
export { Filters } from "./filter/filters";
export { LinkLists } from "./filter/link-lists";
export { PolicyCopy } from "./policy-copy";
