import { demoFiles } from "../../support/files";

const demo = demoFiles();
const entity = (type, id, attrs, ...roles) => ({
  uid: { type: `FinancialApp::${type}`, id },
  attrs,
  parents: roles.map((role) => ({ type: "FinancialApp::Role", id: role })),
});
export const user = (id, department, clearance_level, ...roles) =>
  entity("User", id, { department, clearance_level }, ...roles);
export const document = (id, department, classification) =>
  entity("Document", id, { department, classification });

const old = Object.entries(demo).flatMap(([path, text]) =>
  /^(schema|policies)/.test(path) && !/links|no-delete/.test(path) ? [[`old/${path}`, text]] : [],
);

/** The demo, and in old/ a version without the contractor's link and the ban on deleting. */
export const DEMO = {
  ...demo,
  ...Object.fromEntries(old),
  "entities.json": [
    user("alice", "Finance", 2, "Analyst"),
    user("bob", "Finance", 3, "Admin"),
    user("carol", "HR", 1, "Auditor"),
    user("contractor", "External", 1),
    document("Q4", "Finance", "confidential"),
    document("Payroll", "HR", "restricted"),
    document("Sales-Dashboard", "Sales", "internal"),
  ],
};
export const ENTITIES = ["--entities", "entities.json"];
