// Type-checks each TypeScript block of the README and the docs as a module of its own, and follows each relative link.
// A block may import the files in scripts/doc-examples as './<name>.js'. One that starts with its path, as those of the
// tutorial do, imports the other such blocks of its page instead.
import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';
import { pathOf, readMarkdown } from './markdown.mjs';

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

const faults = [...typeFaults(examples), ...links.flatMap(linkFaults)];
for (const fault of faults) console.error(fault);
console.log(`${examples.length} examples and ${links.length} links in ${pages.length} pages: ${faults.length} faults.`);
process.exitCode = faults.length > 0 ? 1 : 0;

function typeFaults(examples) {
  const folder = resolve('scripts/doc-examples').replaceAll('\\', '/');
  const modules = new Map();
  // Where a page shows a file twice, imports lead to its last version.
  for (const [index, example] of [...examples.entries()].reverse()) {
    const path = pathOf(example);
    const name = path ? `${folder}/${basename(example.file, '.md')}/${path}` : `${folder}/block-${index}.ts`;
    modules.set(modules.has(name) ? name.replace(/ts$/, `${index}.ts`) : name, example);
  }
  const config = ts.getParsedCommandLineOfConfigFile('test/tsconfig.json', {}, ts.sys);
  const options = {
    ...config.options,
    module: ts.ModuleKind.NodeNext,
    moduleResolution: ts.ModuleResolutionKind.NodeNext,
    moduleDetection: ts.ModuleDetectionKind.Force,
  };
  const host = ts.createCompilerHost(options);
  host.fileExists = (name) => modules.has(name) || ts.sys.fileExists(name);
  host.directoryExists = (name) => name.startsWith(folder) || ts.sys.directoryExists(name);
  host.readFile = (name) => modules.get(name)?.code ?? ts.sys.readFile(name);

  const program = ts.createProgram([...modules.keys(), ...ts.sys.readDirectory(folder, ['.ts'])], options, host);
  const sources = program.getRootFileNames().map((name) => program.getSourceFile(name));
  return [
    ...program.getOptionsDiagnostics(),
    ...sources.flatMap((source) => program.getSyntacticDiagnostics(source)),
    ...sources.flatMap((source) => program.getSemanticDiagnostics(source)),
  ].map(({ file: source, start, code, messageText }) => {
    const message = `TS${code}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
    if (!source) return message;
    const { file, line } = modules.get(source.fileName) ?? { file: relative('.', source.fileName), line: 1 };
    return `${file}:${line + source.getLineAndCharacterOfPosition(start).line}: ${message}`;
  });
}

function linkFaults({ file, line, target }) {
  const [path, anchor] = target.split('#').map(decodeURIComponent);
  const linked = path ? join(dirname(file), path) : file;
  if (!existsSync(linked)) return [`${file}:${line}: the link ${target} leads to no file.`];
  if (!anchor || !linked.endsWith('.md') || readMarkdown(linked).anchors.has(anchor)) return [];
  return [`${file}:${line}: the link ${target} leads to no heading.`];
}
