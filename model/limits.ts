/** What we refuse to read, so that no input exhausts time, memory or Cedar's stack. */
export const LIMITS = {
  fileBytes: 16 * 1024 * 1024,
  /** The YAML parser needs far more time and memory a byte than the others. */
  yamlBytes: 2 * 1024 * 1024,
  /** An OpenAPI file in YAML is limited by its tokens instead, since much of its size is prose. */
  apiYamlTokens: 3_000_000,
  /** One policy or one schema, whatever the service's quota has been raised to. */
  statementBytes: 100_000,
  schemaBytes: 1_000_000,
  /** In a schema, with each common type written out wherever it is used. */
  schemaTypes: 1_000_000,
  /** Brackets inside brackets, in Cedar, JSON and YAML. */
  nesting: 56,
  /** Operators applied one on top of another, as in `a || b || c`. */
  operatorChain: 128,
  /** Values that a YAML file's aliases may add to it. */
  yamlAliasValues: 500_000,
  /** Of one entity. Cedar works out every pair in a chain of parents, on every request. */
  ancestors: 500,
  tableCells: 1_000_000,
} as const;
