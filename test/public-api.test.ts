import { join } from "node:path";
import ts from "typescript";
import { LIBRARY_ENTRIES } from "../scripts/build/bundle";
import { ROOT } from "./support/files";

test("every public prop and method has a sentence for the editor, and an optional one its default", () => {
  const paths = LIBRARY_ENTRIES.map((entry) => join(ROOT, entry));
  const program = ts.createProgram(paths, { noLib: true, types: [], module: ts.ModuleKind.Node16 });
  const checker = program.getTypeChecker();
  const lacking = paths
    .flatMap((path) => checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(path))))
    .flatMap((exported) => {
      const type = checker.getDeclaredTypeOfSymbol(checker.getAliasedSymbol(exported));
      return checker.getPropertiesOfType(type).map((member) => ({ owner: exported.name, member }));
    })
    .filter(({ member }) => {
      const [declaration] = member.declarations;
      const isOurs = !declaration.getSourceFile().fileName.includes("node_modules");
      const isHidden =
        ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.NonPublicAccessibilityModifier;
      if (!isOurs || isHidden || (member.name === "name" && ts.isPropertyDeclaration(declaration)))
        return false;
      const hasDefault = member.getJsDocTags(checker).some(({ name }) => name === "default");
      const isOptional = member.flags & ts.SymbolFlags.Optional;
      return member.getDocumentationComment(checker).length === 0 || (isOptional && !hasDefault);
    });
  expect(lacking.map(({ owner, member }) => `${owner}.${member.name}`)).toEqual([]);
});
