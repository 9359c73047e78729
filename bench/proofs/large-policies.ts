/** Many policies over 20 request types, with groups, folders, sets and `like`. Few of them have the same form. */
import { RandomCedar } from "../../test/harness/random-cedar";

const ACTIONS = ["read", "edit", "share", "drop", "list"];
const RESOURCES = ["Doc", "Sheet", "Image", "Folder"];

export function largeModel(size: number): Record<string, string> {
  const random = new RandomCedar(1);
  const tests = [
    () => `principal.level >= ${random.below(10)}`,
    () => `resource.path like "/team-${random.below(100)}/*"`,
    () => `resource.labels.containsAny(["label-${random.below(30)}", "label-${random.below(30)}"])`,
    () => "principal.skills.containsAll(resource.labels)",
    () => "principal in resource.readers",
    () => `principal has boss && principal.boss in App::Group::"group-${random.below(50)}"`,
  ];
  const policy = (index: number): string => {
    const isForbid = index % 10 === 0;
    const resource = random.pick([
      `in App::Folder::"folder-${random.below(200)}"`,
      `is App::${random.pick(RESOURCES)}`,
    ]);
    const conditions = random.several(1, 2, () => random.pick(tests)());
    return `${isForbid ? "forbid" : "permit"} (
  principal in App::Group::"group-${random.below(50)}", action == App::Action::"${random.pick(ACTIONS)}", resource ${resource}
) when { ${[...(isForbid ? [] : ["principal.tenant == resource.tenant"]), ...conditions].join(" && ")} };\n`;
  };
  return {
    "schema/app.cedarschema": `namespace App {
      entity Group in [Group];
      entity User in [Group] { tenant: String, level: Long, skills: Set<String>, boss?: User };
      entity ${RESOURCES} in [Folder] { tenant: String, path: String, labels: Set<String>, readers: Set<Group> };
      action ${ACTIONS} appliesTo { principal: User, resource: [${RESOURCES}] };
    }`,
    "test/invariants/tenants.cedar":
      "forbid (principal, action, resource) when { principal.tenant != resource.tenant };",
    ...Object.fromEntries(
      Array.from({ length: size }, (_, index) => [`policies/p${index}.cedar`, policy(index)]),
    ),
  };
}
