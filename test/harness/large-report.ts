const range = <Item>(length: number, make: (n: number) => Item): Item[] =>
  Array.from({ length }, (_, n) => make(n));

/** 200 users × 4 actions × 125 documents: 100,000 cells. Each of 25 teams may read its 5 documents. */
export const LARGE_MODEL = {
  "schema/app.cedarschema": `namespace App {
    entity Team;
    entity User in [Team];
    entity Doc in [Team];
    action read, edit, share, delete appliesTo { principal: User, resource: Doc };
  }`,
  "policies/teams.cedar": range(25, (n) => {
    const team = `App::Team::"team-${n}"`;
    return `@id("team-${n}") permit (principal in ${team}, action == App::Action::"read", resource in ${team});`;
  }).join("\n"),
  "entities.json": JSON.stringify([...range(200, member("User")), ...range(125, member("Doc"))]),
};

function member(type: string): (n: number) => object {
  return (n) => ({
    uid: { type: `App::${type}`, id: `${type.toLowerCase()}-${n}` },
    attrs: {},
    parents: [{ type: "App::Team", id: `team-${n % 25}` }],
  });
}
