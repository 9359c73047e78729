/** We refuse input past these limits, so that no file exhausts time, memory or Cedar's stack. */
export const LIMITS = {
  fileBytes: 16 * 1024 * 1024,
  /** The YAML parser needs far more time and memory a byte than the others. */
  yamlBytes: 2 * 1024 * 1024,
  /** An OpenAPI file in YAML is limited by its tokens instead, since much of its size is prose. */
  apiYamlTokens: 3_000_000,
  /** These two limits hold even where AWS has raised the service's quotas. */
  statementBytes: 100_000,
  schemaBytes: 1_000_000,
  /** The types in a schema, counting a common type again wherever it is used. */
  schemaTypes: 1_000_000,
  /** Brackets inside brackets, in Cedar, JSON and YAML. */
  nesting: 56,
  /** Operators applied one on top of another, as in `a || b || c`. */
  operatorChain: 128,
  /** Values that a YAML file's aliases may add to it. */
  yamlAliasValues: 500_000,
  /** The ancestors of one entity. Cedar works out every pair in a chain of parents, on every request. */
  ancestors: 500,
  tableCells: 1_000_000,
} as const;
