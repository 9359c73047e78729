/** Terraform's addresses follow the construct tree, so `movedFrom` has to tell Terraform each resource's former address. */
import { TerraformElement, TerraformStack } from "cdktf";
import { Construct, type IConstruct } from "constructs";
import { describeValue, isMap, type Report } from "../../model/data";
import { quote } from "../../model/text";
import type { Block } from "./resource-group";

export interface Movable {
  /**
   * The construct's former `node.path`, after it was renamed or moved within its stack. Every id is then kept.
   * It can go once every stage has been deployed.
   * @default - a new path is a new construct
   */
  readonly movedFrom?: string;
}

const formerPaths = new WeakMap<IConstruct, string>();

/** Checks the `movedFrom` prop, and declares the moves. Call this before anything is attached or granted. */
export function readMovedFrom(construct: Construct, path: unknown, report: Report): void {
  if (path === undefined) return;
  const prefix = `${TerraformStack.of(construct).node.path}/`;
  if (typeof path !== "string" || !path.startsWith(prefix) || path.split("/").includes("")) {
    const hint = `write it as in ${quote(construct.node.path)}. Terraform cannot move anything between stacks`;
    report([], `expected a path that starts with ${quote(prefix)}, found ${describeValue(path)}`, hint);
  } else if (path === construct.node.path) {
    report([], "that is its present path", "give the path that it had when it was last deployed");
  } else new Moves(construct, path);
}

/** Moves a construct along with `origin`, from whose path `idFor` makes the construct's id. */
export function moveWith(origin: IConstruct, construct: Construct, idFor: (path: string) => string): void {
  const [former, { scope = construct }] = [formerPathOf(origin), construct.node];
  if (former) new Moves(construct, `${formerPathOf(scope) ?? scope.node.path}/${idFor(former)}`);
}

export function formerLogicalId(element: TerraformElement): string | undefined {
  const [path, stack] = [formerPathOf(element), element.cdktfStack];
  // An overridden logical id does not follow the path, so it does not move.
  if (!path || element.friendlyUniqueId !== stack.getLogicalId(element)) return undefined;
  const [first = "", ...rest] = path.slice(stack.node.path.length + 1).split("/");
  // A stack makes logical ids only for constructs, so this builds one with the former path, outside the app.
  const root = new Construct(undefined as unknown as Construct, first);
  return stack.getLogicalId(rest.reduce((scope, id) => new Construct(scope, id), root).node);
}

const nearestMoved = ({ node }: IConstruct): IConstruct | undefined =>
  node.scopes.findLast((scope) => formerPaths.has(scope));

function formerPathOf(construct: IConstruct): string | undefined {
  const moved = nearestMoved(construct);
  return moved && formerPaths.get(moved) + construct.node.path.slice(moved.node.path.length);
}

/** Writes a `moved` block for every resource below its owner. */
class Moves extends TerraformElement {
  constructor(
    private readonly owner: Construct,
    formerPath: string,
  ) {
    super(owner, "moved from");
    formerPaths.set(owner, formerPath);
    this.node.addValidation({ validate: () => this.conflicts(formerPath) });
  }

  override toTerraform(): Block {
    const elements = this.owner.node.findAll().filter(TerraformElement.isTerraformElement);
    const moved = elements
      .filter((each) => each !== this && nearestMoved(each) === this.owner)
      .flatMap((element) => {
        const [now, before] = [element.friendlyUniqueId, formerLogicalId(element)];
        if (!before || before === now) return [];
        return Object.entries(element.toTerraform().resource ?? {}).flatMap(([type, resources]) =>
          Object.keys(isMap(resources) ? resources : {}).map((name) => ({
            from: `${type}.${before}${name.slice(now.length)}`,
            to: `${type}.${name}`,
          })),
        );
      });
    return moved.length > 0 ? { moved } : {};
  }

  private conflicts(path: string): string[] {
    const rival = this.cdktfStack.node
      .findAll()
      .filter((each) => each !== this.owner && each.constructor === this.owner.constructor)
      .find((each) => each.node.path === path || formerPaths.get(each) === path);
    if (!rival) return [];
    const why = rival.node.path === path ? "is still in the app" : `is claimed by ${rival.node.path} too`;
    return [`movedFrom: ${quote(path)} ${why}. Only one construct can take over what was deployed there.`];
  }
}
