import { createHandler } from "cdktf-verified-permissions/authorizer";

export const handler = createHandler({
  async resolve({ type, id }, signal) {
    if (type !== "FinancialApp::Document") return undefined;
    const response = await fetch(`https://catalog.example.com/documents/${encodeURIComponent(id)}`, {
      signal,
    });
    if (response.status === 404) return undefined;
    if (!response.ok) throw new Error(`the catalog answered ${response.status}`);
    return { attrs: (await response.json()) as Record<string, unknown> };
  },
});
