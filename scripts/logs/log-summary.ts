/** Counts what became of each line of a replayed log, and puts that in words. */
import { count } from "../../model/text";

export interface NamedLine {
  readonly line: number;
  readonly requestId?: string | null;
  readonly detail: string;
}

/** Makes untrusted text safe for the format. */
type Quote = (untrusted: string) => string;

/** Each reason for which a line is not replayed, with its cure. */
const SKIPPED = {
  cut: "Cut or damaged. Export the log again",
  foreign: "Not a decision's line. To leave such lines out, filter the log on the word determiningPolicies",
  noInputs: "Logged without inputs. A replay needs logInputs: true",
  misfit: "No longer fits today's schema",
  link: "Decided by a link that the files lack, which this change may affect. Add --store ID",
} as const;

type SkipReason = keyof typeof SKIPPED;

const MOST_NAMED = 1000;
const MOST_SHOWN = 10;

/** A count of lines, of which the first are kept by name. */
class Lines {
  count = 0;
  readonly lines: NamedLine[] = [];

  add(line: NamedLine): void {
    // A part of a string keeps the whole of it in memory, which here is a window of the file. So the text is copied.
    if (++this.count <= MOST_NAMED) this.lines.push(JSON.parse(JSON.stringify(line)));
  }
}

export class LogSummary {
  replayed = 0;
  /** The lines that gain or lose, and had no room in the lists. */
  unlisted = 0;
  skippedCount = 0;
  private readonly skipped = new Map<SkipReason, Lines>();
  private readonly refusals = new Map<string, number>();
  private readonly disagreements = new Lines();
  private likelyLinks = 0;

  constructor(private readonly file: string) {}

  skip(reason: SkipReason, line: NamedLine): undefined {
    const lines = this.skipped.get(reason) ?? new Lines();
    this.skipped.set(reason, lines);
    lines.add(line);
    this.skippedCount++;
  }

  /** Counts a request that was refused before any policy was asked. No change of policy can affect it. */
  countRefusal(reason: string): undefined {
    this.refusals.set(reason, (this.refusals.get(reason) ?? 0) + 1);
  }

  /** Counts a line that the base answers otherwise than the log does. */
  countDisagreement(line: NamedLine, isLikelyLink: boolean): void {
    this.disagreements.add(line);
    if (isLikelyLink) this.likelyLinks++;
  }

  /** A heading for each reason that lines were not replayed, with the first of those lines. */
  describeSkipped(quote: Quote): { heading: string; lines: string[] }[] {
    return [...this.skipped].map(([reason, { count: total, lines }]) => ({
      heading: `${count(total, "line")}: ${SKIPPED[reason]}.`,
      lines: [
        ...lines.slice(0, MOST_SHOWN).map((each) => `${nameOf(each, quote)}: ${quote(each.detail)}`),
        ...(total > MOST_SHOWN ? [`and ${(total - MOST_SHOWN).toLocaleString("en-US")} more`] : []),
      ],
    }));
  }

  /** Returns sentences that say what the replay does not cover. */
  caveats(quote: Quote): string[] {
    const { disagreements, likelyLinks, unlisted } = this;
    const refused = [...this.refusals.values()].reduce((sum, amount) => sum + amount, 0);
    const reasons = [...this.refusals].map(
      ([reason, amount]) => `${amount.toLocaleString("en-US")} ${reason}`,
    );
    const [first] = disagreements.lines;
    const cause =
      likelyLinks > 0
        ? `Links that applications made would explain ${likelyLinks.toLocaleString("en-US")} of them: add --store ID.`
        : "The store held other policies or links on that day.";
    return [
      `The lists cover the logged requests only: ${count(this.replayed, "request")} in ${quote(this.file)}, each with the data that was sent for it.`,
      refused > 0 && `No policy was asked about ${count(refused, "other request")}: ${reasons.join(", ")}.`,
      unlisted > 0 &&
        `The lists are full, and leave out ${count(unlisted, "request")} that the headline counts. Replay a shorter log to see them.`,
      first &&
        `The base answers ${count(disagreements.count, "request")} otherwise than the log, first at ${nameOf(first, quote)}. ${cause}`,
    ].filter((each) => typeof each === "string");
  }

  toJSON(): object {
    const { file, replayed, unlisted, disagreements } = this;
    const skipped = [...this.skipped].map(([reason, lines]) => ({ reason, ...lines }));
    return {
      file,
      replayed,
      unlisted,
      skipped,
      refused: Object.fromEntries(this.refusals),
      disagreements,
    };
  }
}

export function nameOf({ line, requestId }: Omit<NamedLine, "detail">, quote: Quote): string {
  return `line ${line}${requestId ? `, request ${quote(requestId)}` : ""}`;
}
