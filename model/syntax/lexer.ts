/** Cuts Cedar text into tokens, to find boundaries and bound depth. What the text means is for Cedar to say. */

export interface Token {
  readonly kind: "comment" | "string" | "word" | "symbol";
  readonly text: string;
  readonly start: number;
}

const TOKEN = /(\/\/[^\n]*)|(")|([?\w]+)|(\|\||&&|[=!<>]=|::|\P{White_Space})/gu;

export function* tokenize(text: string): Generator<Token> {
  const pattern = new RegExp(TOKEN);
  for (let match = pattern.exec(text); match; match = pattern.exec(text)) {
    const start = match.index;
    if (match[2]) {
      pattern.lastIndex = endOfString(text, start);
      yield { kind: "string", text: text.slice(start, pattern.lastIndex), start };
    } else {
      yield { kind: match[1] ? "comment" : match[3] ? "word" : "symbol", text: match[0], start };
    }
  }
}

/** Returns the tokens without the comments. */
export function codeOf(text: string): Token[] {
  return [...tokenize(text)].filter(({ kind }) => kind !== "comment");
}

function endOfString(text: string, start: number): number {
  for (let index = start + 1; index < text.length; index++) {
    if (text[index] === "\\") index++;
    else if (text[index] === '"') return index + 1;
  }
  return text.length;
}

/** Rewrites each token, and keeps the space between them. */
export function rewriteTokens(text: string, rewrite: (token: Token) => string): string {
  let [result, end] = ["", 0];
  for (const token of tokenize(text)) {
    result += text.slice(end, token.start) + rewrite(token);
    end = token.start + token.text.length;
  }
  return result + text.slice(end);
}

export function withUnknownAccents(comment: string): string {
  return comment.replace(/\P{ASCII}+/gu, "?");
}
