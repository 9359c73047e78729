import { existsSync, realpathSync } from "node:fs";
import { basename } from "node:path";
import { discover, type FoundFile, isDataExtension, stemOf } from "../files/discover";
import { readSource } from "../files/read-text";
import { wholeFile } from "../files/source";
import { warnOfStrays } from "../files/strays";
import type { Findings } from "../findings";
import type { Schema } from "../schema/schema";
import { loadLinks } from "./links";
import { parseSources } from "./parse-policies";
import { nameStatements } from "./policy-names";
import { type Policies, type Policy, toPolicies } from "./policy-set";

export interface PolicyPaths {
  readonly policies?: string;
  /** Read in place of the links files in the policies folder. */
  readonly links?: string;
  /** Whether `policies` may be missing, or hold no policy. */
  readonly allowEmpty?: boolean;
}

const POLICY_TEXT = /^\s*(@\w+\s*\(.*\)\s*)?(permit|forbid)\s*(\(|$)|"effect"\s*:\s*"(permit|forbid)"/;
const LINKS_TEXT = /(^|[{,])\s*"?template(_id)?"?\s*:/;

const isData = ({ extension }: FoundFile): boolean => isDataExtension(extension);
const isLinksFile = (file: FoundFile): boolean => isData(file) && /^links$/i.test(basename(stemOf(file)));

/** Reads policies, templates and links. `checkPolicies` says whether they are right. */
export function loadPolicies(paths: PolicyPaths, schema: Schema | undefined, findings: Findings): Policies {
  const errorsBefore = findings.errorCount;
  const { policies: root, allowEmpty } = paths;
  const listing =
    root === undefined || (allowEmpty && !existsSync(root)) ? undefined : discover(root, findings);
  const isPolicyFile = ({ extension }: FoundFile): boolean => !listing?.isFolder || extension === ".cedar";
  const files = listing?.files ?? [];

  const statements = loadFiles(files.filter(isPolicyFile), findings);
  if (root !== undefined && statements.length === 0 && !allowEmpty && findings.errorCount === errorsBefore) {
    const hint = "check the path; if it is meant to be empty, set allowEmpty (or pass --allow-empty)";
    findings.error(
      wholeFile(root),
      "there is no policy here, which would remove every policy from the store",
      hint,
    );
  }

  const others = files.filter((file) => !isPolicyFile(file));
  const linkFiles =
    paths.links === undefined ? others.filter(isLinksFile) : listLinkFiles(paths.links, findings);
  const read = new Set(linkFiles.map(({ path }) => realpathSync(path)));
  const strays = others.filter(({ path }) => !read.has(realpathSync(path)));
  warnOfStrays(
    strays,
    POLICY_TEXT,
    "a policy",
    "save it as Cedar text, in a file that ends in .cedar",
    findings,
  );
  const linksHint =
    paths.links === undefined ? "call it links.yaml" : `links are read from ${paths.links} alone`;
  warnOfStrays(strays.filter(isData), LINKS_TEXT, "a template link", linksHint, findings);

  const links = linkFiles.flatMap(({ path }) => loadLinks(path, schema, findings));
  return toPolicies(statements, links);
}

function loadFiles(files: readonly FoundFile[], findings: Findings): Policy[] {
  const read = files.flatMap((file) => {
    const source = findings.overflowing ? undefined : readSource(file.path, findings);
    return source ? [{ source, stem: stemOf(file) }] : [];
  });
  const parsed = parseSources(
    read.map(({ source }) => source),
    findings,
  );
  return read.flatMap(({ source, stem }) => nameStatements(parsed.get(source) ?? [], stem, findings));
}

function listLinkFiles(path: string, findings: Findings): readonly FoundFile[] {
  const listing = discover(path, findings);
  const files = listing?.files.filter((file) => !listing.isFolder || isData(file)) ?? [];
  if (listing && files.length === 0) {
    findings.error(wholeFile(path), "this folder holds no links file", "add a .yaml or .json file");
  }
  return files;
}
