import type { Place, Source } from "./files/source";
import { compareText, count, printable, shorten } from "./text";

type Severity = "error" | "warning";

export interface Diagnostic {
  readonly severity: Severity;
  readonly file: string;
  readonly line: number;
  readonly column: number;
  readonly message: string;
  readonly hint?: string;
  /** The source line. A long line is cut down to the part around the column. */
  readonly sourceLine: string;
  /** Where the column falls in `sourceLine`. */
  readonly sourceColumn: number;
}

/** Past this many findings, one mistake is being repeated, and locating each would take longer than reading. */
const MOST_OF_A_SEVERITY = 500;
const EXCERPT_REACH = 100;

/** Collects everything that is wrong, so that a user hears all of it at once. */
export class Findings {
  private readonly found = new Map<string, Diagnostic>();
  private readonly counts = { error: 0, warning: 0 };
  private readonly faulty = new WeakSet<Source>();

  /** @param serviceRules the severity of something that Cedar accepts but the service would refuse */
  constructor(private readonly serviceRules: Severity = "error") {}

  error(place: Place, message: string, hint?: string): undefined {
    this.add("error", place, message, hint);
  }

  warning(place: Place, message: string, hint?: string): undefined {
    this.add("warning", place, message, hint);
  }

  /** Reports something that Cedar accepts but the service would refuse to deploy. */
  serviceRule(place: Place, message: string, hint?: string): undefined {
    this.add(this.serviceRules, place, message, hint);
  }

  get errorCount(): number {
    return this.counts.error;
  }

  get count(): number {
    return this.found.size;
  }

  hasErrorIn(source: Source): boolean {
    return this.faulty.has(source);
  }

  /** True once there are more errors than will be shown, so that a long loop can stop early. */
  get overflowing(): boolean {
    return this.counts.error > MOST_OF_A_SEVERITY;
  }

  get diagnostics(): Diagnostic[] {
    return [...this.found.values()].sort(
      (a, b) => compareText(a.file, b.file) || a.line - b.line || a.column - b.column,
    );
  }

  copy(): Findings {
    const copy = new Findings(this.serviceRules);
    for (const [key, diagnostic] of this.found) copy.found.set(key, diagnostic);
    Object.assign(copy.counts, this.counts);
    return copy;
  }

  addAsWarnings(other: Findings): void {
    for (const [key, diagnostic] of other.found) {
      if (!this.found.has(key)) this.counts.warning++;
      this.found.set(key, this.found.get(key) ?? { ...diagnostic, severity: "warning" });
    }
  }

  throwIfErrors(): void {
    if (this.errorCount > 0) throw new ModelError(this.diagnostics);
  }

  private add(severity: Severity, { source, offset }: Place, message: string, hint?: string): void {
    if (severity === "error") this.faulty.add(source);
    const key = `${source.path}:${offset}:${message}`;
    if (this.found.has(key) || ++this.counts[severity] > MOST_OF_A_SEVERITY + 1) return;
    const { line, column, lineText } = source.position(offset);
    const skipped = Math.max(0, column - 1 - EXCERPT_REACH);
    const isLast = this.counts[severity] > MOST_OF_A_SEVERITY;
    this.found.set(key, {
      severity,
      file: source.path,
      line,
      column,
      message: isLast ? `more ${severity}s follow, which are not listed` : shorten(message, 1000),
      hint: isLast ? `fix the first ${MOST_OF_A_SEVERITY} and run again` : hint,
      sourceLine: lineText.slice(skipped, column + EXCERPT_REACH),
      sourceColumn: column - skipped,
    });
  }
}

/** Thrown when the model's files have errors. */
export class ModelError extends Error {
  override readonly name = "ModelError";

  constructor(readonly diagnostics: readonly Diagnostic[]) {
    super(`${formatDiagnostics(diagnostics)}\n\n${summarize(diagnostics)}`);
  }
}

export function summarize(diagnostics: readonly Diagnostic[]): string {
  const errors = diagnostics.filter(({ severity }) => severity === "error").length;
  return `${count(errors, "error")}, ${count(diagnostics.length - errors, "warning")}`;
}

export function formatDiagnostics(diagnostics: readonly Diagnostic[]): string {
  return diagnostics.map(formatDiagnostic).join("\n\n");
}

function formatDiagnostic(diagnostic: Diagnostic): string {
  const { severity, file, line, column, message, hint, sourceColumn } = diagnostic;
  const lines = [`${file}:${line}:${column}: ${severity}: ${message}`];
  const sourceLine = diagnostic.sourceLine.replaceAll("\t", " ");
  if (sourceLine.trim()) {
    const before = printable([...sourceLine].slice(0, sourceColumn - 1).join(""));
    const gutter = " ".repeat(String(line).length);
    lines.push(`  ${line} | ${sourceLine}`, `  ${gutter} | ${" ".repeat([...before].length)}^`);
  }
  if (hint) lines.push(`  hint: ${hint}`);
  return lines.map(printable).join("\n");
}
