/** All of the client that needs Cedar's parser. The client loads this file on first use. */
export { LocalDecisions } from "./decide/local-decisions";
export { Filters } from "./filter/filters";
export { LinkLists } from "./filter/link-lists";
export { PolicyCopy } from "./policy-copy";
