/** A later Cedar may give syntax that this release would misread. */
import * as door from "../../model/cedar";
import { load } from "../support/model";

jest.mock("../../model/cedar", () => ({
  ...jest.requireActual("../../model/cedar"),
  statementToJson: jest.fn(),
}));

const VARIABLE = { Var: "principal" };
const inCondition = (body) => ({ conditions: [{ kind: "when", body }] });

test.each([
  [inCondition({ xor: { left: VARIABLE, right: VARIABLE } }), "the operator xor"],
  [inCondition({ "!": { arg: { isPrivate: [VARIABLE] } } }), "the operator isPrivate"],
  [inCondition({ like: { left: VARIABLE, pattern: [], ignoreCase: true } }), "like with ignoreCase"],
  [inCondition({ Var: "session" }), "the variable session"],
  [inCondition({ Value: [1] }), "the literal [1]"],
  [{ conditions: [{ kind: "until", body: { Value: true } }] }, "a clause of the kind until"],
  [{ principal: { op: "like" } }, "like in its scope"],
  [{ effect: "audit" }, "the effect audit"],
])("a policy with %j is refused", (change, what) => {
  const [all, text] = [{ op: "All" }, "permit (principal, action, resource);"];
  const json = { effect: "permit", principal: all, action: all, resource: all, conditions: [], ...change };
  door.statementToJson.mockReturnValue({ type: "success", json });
  const { errors } = load({
    "schema/s.cedarschema": "namespace A { entity U; action r appliesTo { principal: U, resource: U }; }",
    "policies/p.cedar": text,
  });
  expect(errors).toMatchObject([
    {
      file: "policies/p.cedar",
      line: 1,
      message: `this policy uses ${what}, which this release does not know`,
    },
  ]);
});
