// This folder is the only one that speaks to TypeScript's compiler. The rest of the command sees a Project, its
// resources, and their DeclaredTypes.

import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import type TypeScript from 'typescript';
import { CannotCheck } from '../cannot-check.js';

export type Compiler = typeof TypeScript;

/** The project's own compiler, so that its types mean what they mean in its build. */
export function loadCompiler(tsconfig: string): Compiler {
  const require = createRequire(tsconfig);
  let version: string;
  try {
    ({ version } = require('typescript/package.json') as { version: string });
  } catch {
    throw new CannotCheck(
      `TypeScript is not installed in ${dirname(tsconfig)}. Run: npm install --save-dev typescript@6`,
    );
  }
  const [major, minor] = version.split('.').map(Number);
  const compiler = major > 5 || (major === 5 && minor >= 4) ? tryToLoad(require) : undefined;
  if (typeof compiler?.createProgram === 'function') return compiler as Compiler;
  throw new CannotCheck(
    `The check needs the compiler API of TypeScript 5.4 to 6, which the project's TypeScript ${version} does not have. ` +
      'Install one of those: npm install --save-dev typescript@6',
  );
}

function tryToLoad(require: NodeJS.Require): Partial<Compiler> | undefined {
  try {
    return require('typescript') as Partial<Compiler>;
  } catch {
    return undefined;
  }
}

export function readConfig(ts: Compiler, tsconfig: string): TypeScript.ParsedCommandLine {
  const refuse = ({ messageText }: TypeScript.Diagnostic): never => {
    throw new CannotCheck(`${tsconfig} cannot be used: ${ts.flattenDiagnosticMessageText(messageText, ' ')}`);
  };
  const host = { ...ts.sys, onUnRecoverableConfigFileDiagnostic: refuse };
  const config = ts.getParsedCommandLineOfConfigFile(tsconfig, undefined, host)!;
  ts.getConfigFileParsingDiagnostics(config).forEach(refuse);
  return config;
}

/** Calls `onChange` whenever one of `files`, or a source file of the project, is added, changed or removed. */
export function watchProject(tsconfig: string, files: readonly string[], onChange: () => void): void {
  const ts = loadCompiler(tsconfig);
  const { wildcardDirectories = {}, fileNames, options } = readConfig(ts, tsconfig);
  const watched = new Set<string>();
  const watch = (file: string): void => {
    if (!watched.has(file)) ts.sys.watchFile!(file, onChange);
    watched.add(file);
  };
  [tsconfig, ...files, ...fileNames].forEach(watch);
  // A folder's watcher tells of new files only.
  for (const folder of Object.keys(wildcardDirectories)) {
    const onEntry = (path: string): void => {
      const isOutput = options.outDir !== undefined && path.startsWith(`${options.outDir}/`);
      if (isOutput || !/\.[cm]?tsx?$/.test(path) || watched.has(path)) return;
      watch(path);
      onChange();
    };
    ts.sys.watchDirectory!(folder, onEntry, true);
  }
}
