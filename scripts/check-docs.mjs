// Type-checks each TypeScript block of the README and the docs as a module of its own, and follows each relative link.
// A block may import the files in scripts/doc-examples as './<name>.js'. One that starts with its path, as those of the
// tutorial do, imports the other such blocks of its page instead.
// It also type-checks each @example in src, and fails where the public API lacks a comment. An example with no import
// can use all that scripts/doc-examples/comment-scope.ts exports.
import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';
import { pathOf, readMarkdown } from './markdown.mjs';
import { emptyHovers, examplesIn, missingComments } from './public-comments.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const docs = readdirSync('docs').filter((name) => name.endsWith('.md'));
const pages = ['README.md', 'CONTRIBUTING.md', ...docs.map((name) => join('docs', name))].map((file) => ({
  file,
  ...readMarkdown(file),
}));
const examples = pages.flatMap(({ file, blocks }) =>
  blocks.filter(({ language }) => language === 'ts' || language === 'typescript').map((block) => ({ file, ...block })),
);
const links = pages.flatMap(({ file, links }) =>
  links.filter(({ target }) => !/^[a-z][a-z+.-]*:/i.test(target)).map((link) => ({ file, ...link })),
);
const comments = ts.sys.readDirectory('src', ['.ts']).flatMap(examplesIn);

const folder = resolve('scripts/doc-examples').replaceAll('\\', '/');
const options = {
  ...ts.getParsedCommandLineOfConfigFile('test/tsconfig.json', {}, ts.sys).options,
  module: ts.ModuleKind.NodeNext,
  moduleResolution: ts.ModuleResolutionKind.NodeNext,
  moduleDetection: ts.ModuleDetectionKind.Force,
};
const entryPoints = Object.values(options.paths).map(([path]) => resolve('test', path));
/** The examples, by the name of the file that the compiler takes each for. */
const modules = new Map();
const service = createService();

// Where a page shows a file twice, imports lead to its last version.
for (const [index, example] of [...examples.entries()].reverse()) {
  const path = pathOf(example);
  const name = path ? `${folder}/${basename(example.file, '.md')}/${path}` : `${folder}/block-${index}.ts`;
  modules.set(modules.has(name) ? name.replace(/ts$/, `${index}.ts`) : name, example);
}
const prelude = importOfAll('comment-scope');
for (const [index, { code, ...place }] of comments.entries()) {
  if (code === undefined) continue;
  // The block lets an example declare a name that the prelude has too. The prelude adds no line.
  const whole = /^import /m.test(code) ? code : `${prelude} { ${code} }`;
  modules.set(`${folder}/comment-${index}.ts`, { ...place, code: whole, isComment: true });
}

const faults = [
  ...typeFaults(),
  ...links.flatMap(linkFaults),
  ...comments.filter(({ fault }) => fault).map(({ file, line, fault }) => `${file}:${line}: ${fault}`),
  ...missingComments(service.getProgram(), entryPoints),
  ...hoverFaults(),
];
for (const fault of faults) console.error(fault);
console.log(
  `${examples.length} examples and ${links.length} links in ${pages.length} pages, ` +
    `and ${comments.length} examples in comments: ${faults.length} faults.`,
);
process.exitCode = faults.length > 0 ? 1 : 0;

/** A language service is what an editor asks for a hover. */
function createService() {
  const onDisk = [...ts.sys.readDirectory(folder, ['.ts']), ...entryPoints];
  const readFile = (name) => modules.get(name)?.code ?? ts.sys.readFile(name);
  return ts.createLanguageService({
    getCompilationSettings: () => options,
    getCurrentDirectory: () => process.cwd(),
    getDefaultLibFileName: ts.getDefaultLibFilePath,
    getProjectVersion: () => String(modules.size),
    getScriptFileNames: () => [...modules.keys(), ...onDisk],
    getScriptVersion: () => '1',
    getScriptSnapshot: (name) => {
      const text = readFile(name);
      return text === undefined ? undefined : ts.ScriptSnapshot.fromString(text);
    },
    fileExists: (name) => modules.has(name) || ts.sys.fileExists(name),
    directoryExists: (name) => name.startsWith(folder) || ts.sys.directoryExists(name),
    readFile,
    realpath: ts.sys.realpath,
    useCaseSensitiveFileNames: () => ts.sys.useCaseSensitiveFileNames,
  });
}

/** An import of everything that a file in scripts/doc-examples exports. */
function importOfAll(file) {
  const program = service.getProgram();
  const checker = program.getTypeChecker();
  const module = checker.getSymbolAtLocation(program.getSourceFile(`${folder}/${file}.ts`));
  const names = checker.getExportsOfModule(module).map((symbol) => {
    const { flags } = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    return flags & ts.SymbolFlags.Value ? symbol.name : `type ${symbol.name}`;
  });
  return `import { ${names.join(', ')} } from './${file}.js';`;
}

function typeFaults() {
  const program = service.getProgram();
  const sources = program.getSourceFiles().filter(({ fileName }) => fileName.startsWith(folder));
  return [
    ...program.getOptionsDiagnostics(),
    ...sources.flatMap((source) => program.getSyntacticDiagnostics(source)),
    ...sources.flatMap((source) => program.getSemanticDiagnostics(source)),
  ].map(({ file: source, start, code, messageText }) => {
    const message = `TS${code}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
    return source ? `${placeOf(source, start)}: ${message}` : message;
  });
}

function hoverFaults() {
  const sources = service.getProgram().getSourceFiles();
  return sources
    .filter(({ fileName }) => modules.get(fileName)?.isComment)
    .flatMap((source) =>
      emptyHovers(service, source).map(
        ({ start, name }) => `${placeOf(source, start)}: an editor shows no text for this call of ${name}.`,
      ),
    );
}

function placeOf(source, position) {
  const { file, line } = modules.get(source.fileName) ?? { file: relative('.', source.fileName), line: 1 };
  return `${file}:${line + source.getLineAndCharacterOfPosition(position).line}`;
}

function linkFaults({ file, line, target }) {
  const [path, anchor] = target.split('#').map(decodeURIComponent);
  const linked = path ? join(dirname(file), path) : file;
  if (!existsSync(linked)) return [`${file}:${line}: the link ${target} leads to no file.`];
  if (!anchor || !linked.endsWith('.md') || readMarkdown(linked).anchors.has(anchor)) return [];
  return [`${file}:${line}: the link ${target} leads to no heading.`];
}
