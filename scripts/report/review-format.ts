/** The CSV of an access review, as both the command and the page's export write it. */

export const csvHeader = (hasBase: boolean): string => {
  const columns = ["principal", "action", "resource", "context", "decision", "reason", "errors"];
  // The byte order mark tells Excel that the file is UTF-8.
  return `\ufeff${csvFields(...columns, ...(hasBase ? ["change", "decision before", "reason before"] : []))}\r\n`;
};

/**
 * Every field begins with a type's name, a brace or a word of ours, so a spreadsheet finds no formula, number or date
 * in an id. Semicolons are escaped because some spreadsheets split at them, and what followed would begin a field.
 */
export const csvFields = (...texts: string[]): string =>
  texts.map((text) => `"${text.replaceAll(";", "\\u{3b}").replaceAll('"', '""')}"`).join(",");

/** `policies` are the names of those that decided, and are absent for a request that the schema does not have. */
export function reasonText(isAllowed: boolean, policies: readonly string[] | undefined): string {
  if (!policies) return "The schema has no such request";
  if (policies.length === 0) return "No policy allows it";
  return `${isAllowed ? "Allowed" : "Blocked"} by ${policies.join(", ")}`;
}

export const errorsText = (errors: readonly string[]): string =>
  errors.map((error) => `Failed: ${error}`).join(" | ");
