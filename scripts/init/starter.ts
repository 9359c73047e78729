/** The model that `avp init` writes: small, but with an owner, a role, a forbid and a template. */

export interface Starter {
  readonly schema: string;
  /** The texts by their paths below the policies folder. A policy takes its name from its file. */
  readonly policies: Readonly<Record<string, string>>;
  /** The texts by their paths below the tables folder. */
  readonly tables: Readonly<Record<string, string>>;
  readonly routes?: string;
}

const SCHEMA = `namespace App {
  entity Team;
  entity User in [Team];
  entity Document {
    owner: User,
    locked: Bool,
  };

  action Read, Edit appliesTo {
    principal: User,
    resource: Document,
  };
}
`;

const POLICIES = {
  "owners-do-anything.cedar": `permit (principal, action, resource)
when { resource.owner == principal };
`,
  "reviewers-read.cedar": `permit (
  principal in App::Team::"reviewers",
  action == App::Action::"Read",
  resource
);
`,
  "no-edit-when-locked.cedar": `// A forbid beats every permit, the owner's too.
forbid (principal, action == App::Action::"Edit", resource)
when { resource.locked };
`,
  "share-document.cedar": `// A template. It grants nothing until a link fills its slots, in links.yaml or at run time.
permit (
  principal == ?principal,
  action == App::Action::"Read",
  resource == ?resource
);
`,
  "links.yaml": `carol-reads-draft:
  template: share-document
  principal: App::User::"carol"
  resource: App::Document::"draft"
`,
};

const TABLES = {
  "entities.yaml": `- uid: { type: App::Team, id: reviewers }
- uid: { type: App::User, id: alice }
- uid: { type: App::User, id: bob }
  parents: [{ type: App::Team, id: reviewers }]
- uid: { type: App::User, id: carol }
- uid: { type: App::User, id: contractor }
- uid: { type: App::Document, id: draft }
  attrs: { owner: { type: App::User, id: alice }, locked: false }
- uid: { type: App::Document, id: contract }
  attrs: { owner: { type: App::User, id: alice }, locked: true }
`,
  "documents.csv": `principal,action,resource,expect,by
alice,Read,draft,ALLOW,owners-do-anything
alice,Edit,draft,ALLOW,owners-do-anything
alice,Read,contract,ALLOW,owners-do-anything
alice,Edit,contract,DENY,no-edit-when-locked
bob,Read,draft,ALLOW,reviewers-read
bob,Edit,draft,DENY,-
bob,Read,contract,ALLOW,reviewers-read
bob,Edit,contract,DENY,no-edit-when-locked
carol,Read,draft,ALLOW,carol-reads-draft
carol,Edit,draft,DENY,-
carol,Read,contract,DENY,-
carol,Edit,contract,DENY,no-edit-when-locked
contractor,Read,draft,DENY,-
contractor,Edit,draft,DENY,-
contractor,Read,contract,DENY,-
contractor,Edit,contract,DENY,no-edit-when-locked
`,
};

export const STARTER: Starter = { schema: SCHEMA, policies: POLICIES, tables: TABLES };
