import { randomBytes } from "node:crypto";

export interface Dates {
  readonly createdDate: string;
  readonly lastUpdatedDate: string;
}

export const newId = (): string => randomBytes(11).toString("hex");

/** The dates of something written now: for the first time, or over an earlier version. */
export function stamp(earlier?: Dates): Dates {
  const now = new Date().toISOString();
  return { createdDate: earlier?.createdDate ?? now, lastUpdatedDate: now };
}
