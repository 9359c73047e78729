import { type DataMap, isMap, own } from "../../model/data";
import { parseDocument } from "../../model/files/document";
import { readSource } from "../../model/files/read-text";
import { Findings } from "../../model/findings";
import { fillWritten, type Values } from "../../model/policies/fill-values";
import { baseName, type EntityUid, formatUid } from "../../model/uid";
import { CouldNotRun } from "../cli/failure";

export type TokenOf = (principal: EntityUid) => string;

/** Reads a map from principals to tokens, which may be under `tokens`, as in the demo's file. */
export function readTokens(path: string, values?: Values): TokenOf {
  const findings = new Findings();
  const source = readSource(path, findings);
  const value = source && fillWritten(parseDocument(source, findings)?.value, values);
  const [problem] = findings.diagnostics;
  // The parser's own diagnostic is not shown, because it quotes the line, which may hold a token.
  if (!isMap(value)) {
    const place = source && problem ? `${path}:${problem.line}` : path;
    const cause = source ? "expected a map in JSON or YAML" : problem?.message;
    throw new CouldNotRun(
      `${place}: ${cause}`,
      'the file holds a token for each principal: {"alice": "eyJ…"}',
    );
  }
  return tokensFrom(isMap(value.tokens) ? value.tokens : value, path);
}

export function tokensFrom(tokens: DataMap, origin: string): TokenOf {
  return (principal) => {
    const name = formatUid(principal);
    const spellings = [name, formatUid({ ...principal, type: baseName(principal.type) }), principal.id];
    const given = spellings.map((key) => own(tokens, key)).find((each) => each !== undefined);
    const token = typeof given === "string" ? given.trim().replace(/^Bearer +/i, "") : "";
    if (!/^[!-~]+$/.test(token)) {
      throw new CouldNotRun(
        `${origin} has no token for ${name}`,
        "add one under its id, or run another table",
      );
    }
    // An HTTP API that caches answers an expired token with 403, which would pass for a denial.
    if (expiryOf(token) <= Date.now() / 1000) {
      throw new CouldNotRun(`the token for ${name} in ${origin} has expired`, "get a new one");
    }
    return token;
  };
}

function expiryOf(token: string): number {
  try {
    return Number(JSON.parse(Buffer.from(token.split(".")[1] ?? "", "base64url").toString()).exp);
  } catch {
    return Number.NaN;
  }
}
