/** The demo's backend. It only reports whom the authorizer let in, and to do what. */
interface Event {
  readonly requestContext: { readonly authorizer: { readonly lambda: Readonly<Record<string, string>> } };
}

export async function handler({ requestContext }: Event): Promise<object> {
  const { principal, action, resource } = requestContext.authorizer.lambda;
  return {
    statusCode: 200,
    headers: { "content-type": "application/json" },
    body: `${JSON.stringify({ principal, action, resource })}\n`,
  };
}
