import { Authorizer } from "../../../constructs";
import { serveOnLoopback } from "../../../sandbox/loopback";
import { launchChromium } from "../../harness/chromium";
import { describeWithChromium } from "../../scripts/report/browser";
import { avp } from "../../support/avp";
import { project } from "../../support/files";
import { useSandbox } from "../../support/live";
import { PLUGIN_DIR } from "../../support/provider";
import { storeIn, synth } from "../../support/stack";
import { describeWithTerraform, Terraform } from "../../support/terraform";
import { backendIn, httpApi, MODEL, OIDC, PRINCIPAL, restApi } from "./fixtures";

const BACKEND = `exports.handler = async () => ({ statusCode: 200, body: "{}", headers:
  { "access-control-allow-origin": "*", "access-control-allow-headers": "authorization" } });`;
const question = (action) => ({
  action,
  resource: { type: "Doc", id: "{id}", attributes: { rank: { value: 5 } } },
});
const KEYS = ["ANY /docs/{id}", "OPTIONS /docs/{id}"];

function protect(stack, store, kind, { keys = KEYS, uri = undefined, route = question("Read") } = {}) {
  const { api, routes } = (kind === "http" ? httpApi : restApi)(stack, kind, keys, uri);
  const authorizer = new Authorizer(stack, `${kind}-authorizer`, {
    store,
    tokens: OIDC,
    principal: PRINCIPAL,
    routes: { [KEYS[0]]: route },
  });
  if (kind === "http")
    api.putCorsConfiguration({ allowOrigins: ["*"], allowHeaders: ["authorization"], allowMethods: ["*"] });
  const attached =
    kind === "http" ? authorizer.attachHttpApi(api) : authorizer.attachRestApi(api, { corsOrigin: "*" });
  attached.protect(routes[0]);
  if (routes[1]) attached.allowPublic(routes[1]);
}

test.each(["http", "rest"])(
  "synth warns where a protected route of a %s API would take the preflights",
  (kind) => {
    const about = (keys) =>
      synth((stack) => protect(stack, storeIn(stack, MODEL), kind, { keys })).warnings.filter((text) =>
        /preflight/.test(text),
      );
    expect(about(KEYS.slice(0, 1))).toEqual([expect.stringContaining("OPTIONS /docs/{id}")]);
    expect(about(KEYS)).toEqual([]);
  },
);

describeWithTerraform("across origins", () =>
  describeWithChromium("in Chromium", () => {
    const sandbox = useSandbox();
    // Only the real provider has gateway responses.
    const kinds = PLUGIN_DIR ? ["http", "rest"] : ["http"];

    test("preflights pass, and the page reads 200, 401 and 403", async () => {
      const { folder } = synth((stack) => {
        const invokeArn = backendIn(stack, BACKEND);
        const store = storeIn(stack, MODEL);
        for (const kind of kinds) protect(stack, store, kind, { uri: invokeArn });
        // Another authorizer that means something else by the same route, which smoke must tell apart.
        const other = httpApi(stack, "other", KEYS.slice(0, 1), invokeArn);
        const routes = { [KEYS[0]]: question("Delete") };
        new Authorizer(stack, "second", { store, tokens: OIDC, principal: PRINCIPAL, routes })
          .attachHttpApi(other.api)
          .protect(other.routes[0]);
      });
      const terraform = new Terraform(sandbox(), folder);
      await terraform.apply();
      const urls = await terraform.outputs();
      const [admin, guest] = [["admins"], []].map((groups) =>
        sandbox().issuer.token({ iss: OIDC.issuer, aud: "app", sub: "ann", level: 1, groups }),
      );

      const site = await serveOnLoopback(async () => ({
        status: 200,
        headers: { "content-type": "text/html" },
        body: "<p>",
      }));
      const browser = await launchChromium();
      try {
        const page = await browser.newPage();
        await page.goto(site.url);
        for (const kind of kinds) {
          const url = `${urls[`${kind}_url`]}/docs/bob`;
          const statusWith = (authorization) =>
            page.evaluate(
              (call) =>
                fetch(call.url, { headers: { authorization: call.authorization } }).then(
                  ({ status }) => status,
                  String,
                ),
              { url, authorization },
            );
          expect([
            kind,
            await statusWith(admin),
            await statusWith("nonsense"),
            await statusWith(guest),
          ]).toEqual([kind, 200, 401, 403]);
        }
        const unshared = await page.evaluate(
          (url) => fetch(url).then(({ status }) => status, String),
          `${urls.other_url}/docs/bob`,
        );
        expect(unshared).toMatch(/Failed to fetch/);
      } finally {
        await browser.close();
        await site.stop();
      }

      const files = project({
        "t.csv": "principal,action,resource,expect\nann,Read,bob,ALLOW\n",
        "entities.json": [
          { uid: { type: "App::User", id: "ann" }, attrs: { level: 1 } },
          { uid: { type: "App::Doc", id: "bob" }, attrs: { rank: 5 } },
        ],
        "tokens.json": JSON.stringify({ ann: admin }),
      });
      const flags = ["--api", urls.http_url, "--tokens", `${files}/tokens.json`, "--stack", folder];
      expect(await avp(["smoke", `${files}/t.csv`, ...flags], undefined, sandbox().env)).toMatchObject({
        status: 0,
        stderr: expect.stringContaining("Sending 1 request"),
        stdout: expect.stringContaining("1 passed"),
      });
    });
  }),
);
