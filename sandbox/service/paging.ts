import { SERVICE_LIMITS } from "../../model/service-rules";
import { compareText } from "../../model/text";
import { integer, optional, type Read, text } from "./input";

const DEFAULT_PAGE_SIZE = 10;
const TOKEN_PREFIX = "after-";

export const paging = {
  maxResults: optional(integer(1, SERVICE_LIMITS.pageSize)),
  nextToken: optional(text(1, 8000, new RegExp(`^${TOKEN_PREFIX}\\w+$`))),
};

/** Ids are random, so a caller cannot come to rely on an order that AWS does not promise. */
export function pageOf<T extends { readonly id: string }>(
  all: Iterable<T>,
  { maxResults = DEFAULT_PAGE_SIZE, nextToken = "" }: Read<typeof paging>,
): { items: T[]; nextToken?: string } {
  const after = nextToken.slice(TOKEN_PREFIX.length);
  const rest = [...all]
    .filter(({ id }) => compareText(id, after) > 0)
    .sort((a, b) => compareText(a.id, b.id));
  const items = rest.slice(0, maxResults);
  return { items, nextToken: rest.length > maxResults ? `${TOKEN_PREFIX}${items.at(-1)?.id}` : undefined };
}
