import { existsSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import type TypeScript from 'typescript';
import { CannotCheck } from '../cannot-check.js';
import { type Compiler, loadCompiler, readConfig } from './compiler.js';
import { Declarations } from './declarations.js';

/** The JavaScript of one source file. It imports the project's other files by the absolute paths of their sources. */
export interface EmittedModule {
  readonly code: string;
  readonly format: 'module' | 'commonjs';
  readonly imports: readonly string[];
}

const MOST_SHOWN_ERRORS = 5;
/** The compiler's errors for a file outside `rootDir` or the file list. They matter only to a build. */
const OF_LAYOUT = [6059, 6307];
const EMIT_IN_MEMORY: TypeScript.CompilerOptions = {
  noEmit: false,
  noEmitOnError: false,
  emitDeclarationOnly: false,
  declaration: false,
  declarationMap: false,
  isolatedDeclarations: false,
  composite: false,
  incremental: false,
  sourceMap: false,
  inlineSourceMap: false,
  outFile: undefined,
};

export class Project {
  readonly declarations: Declarations;
  readonly folder: string;
  readonly options: TypeScript.CompilerOptions;
  private readonly ts: Compiler;
  private readonly config: TypeScript.ParsedCommandLine;
  private readonly roots: string[];
  private readonly host: TypeScript.CompilerHost;
  private readonly parsed = new Map<string, TypeScript.SourceFile | undefined>();
  private readonly program: TypeScript.Program;
  private readonly resolutions: TypeScript.ModuleResolutionCache;

  constructor(tsconfig: string, dataSourceFile: string) {
    const ts = (this.ts = loadCompiler(tsconfig));
    this.folder = dirname(tsconfig);
    this.config = readConfig(ts, tsconfig);
    this.roots = [...this.config.fileNames, ...(/\.[cm]?tsx?$/.test(dataSourceFile) ? [dataSourceFile] : [])];
    this.options = { ...this.config.options, ...EMIT_IN_MEMORY };
    // With no outDir, the compiler would refuse to emit a JavaScript file over itself.
    this.options.outDir ??= join(dirname(tsconfig), 'dist');
    this.host = ts.createCompilerHost(this.options);
    this.host.jsDocParsingMode = ts.JSDocParsingMode.ParseForTypeErrors;
    this.resolutions = ts.createModuleResolutionCache(dirname(tsconfig), (name) => name, this.options);
    this.program = this.createProgram(this.options);
    const { strictNullChecks, strict } = this.options;
    const isStrict = strictNullChecks ?? strict ?? Number.parseInt(ts.version) >= 6;
    const typed = isStrict ? this.program : this.createProgram({ ...this.options, strictNullChecks: true });
    this.declarations = new Declarations(ts, typed, this.sourcesOf(typed));
  }

  get files(): string[] {
    return this.sourcesOf(this.program).map(({ fileName }) => fileName);
  }

  /** The source of a file in the build's output, whose classes would otherwise be loaded twice. Any other file stays. */
  sourceOf(file: string): string {
    const output = relative(this.options.outDir!, file).replaceAll('\\', '/');
    if (output.startsWith('..') || !/\.[cm]?js$/.test(output)) return file;
    const sources = this.files.filter((source) => source.endsWith(`/${output.replace(/js$/, 'ts')}`));
    return sources.toSorted((a, b) => a.length - b.length).at(0) ?? file;
  }

  assertCompiles(): void {
    const errors = this.errorsOf(this.program);
    if (errors.length === 0) return;
    const lines = errors.slice(0, MOST_SHOWN_ERRORS).map(({ file, start = 0, code, messageText }) => {
      const place = file?.getLineAndCharacterOfPosition(start);
      const site = file ? `${relative('.', file.fileName)}:${place!.line + 1}:${place!.character + 1} - ` : '';
      return `  ${site}error TS${code}: ${this.ts.flattenDiagnosticMessageText(messageText, '\n  ')}`;
    });
    if (errors.length > lines.length) lines.push(`  and ${errors.length - lines.length} more`);
    throw new CannotCheck(
      `The project does not compile, so its types prove nothing. Fix these first:\n${lines.join('\n')}`,
    );
  }

  /** Whether the project would compile with these texts in the place of its files. */
  compilesWith(texts: ReadonlyMap<string, string>): boolean {
    return this.errorsOf(this.createProgram(this.options, texts)).length === 0;
  }

  /** The text that the offsets of a `WrittenType` count in. It has no byte order mark. */
  textOf(file: string): string {
    return this.program.getSourceFile(file)!.text;
  }

  /** Gives nothing for a file that is not one of the project's sources. */
  emit(file: string): EmittedModule | undefined {
    const { ts } = this;
    const source = this.program.getSourceFile(file);
    if (!source) return undefined;
    let code = '';
    this.program.emit(source, (_, text) => (code = text));
    const output = ts.createSourceFile('emitted.js', code, ts.ScriptTarget.Latest);
    const format = ts.isExternalModule(output) ? 'module' : 'commonjs';
    const imports: string[] = [];
    for (const { specifier, isRequire } of this.specifiersIn(output).reverse()) {
      const target = this.resolve(specifier.text, source, isRequire);
      if (!target) continue;
      if (!target.endsWith('.json') && this.program.getSourceFile(target)) imports.push(target);
      const path = JSON.stringify(isRequire ? target : pathToFileURL(target).href);
      code = code.slice(0, specifier.getStart(output)) + path + code.slice(specifier.end);
    }
    return { code, format, imports };
  }

  /** Whether the file runs as an ES module, and so imports the library's ES build. */
  isModule(file: string): boolean {
    const format = this.emit(file)?.format;
    if (format) return format === 'module';
    const { ts } = this;
    const options = { module: ts.ModuleKind.NodeNext, moduleResolution: ts.ModuleResolutionKind.NodeNext };
    return ts.getImpliedNodeFormatForFile(file, undefined, ts.sys, options) === ts.ModuleKind.ESNext;
  }

  private specifiersIn(
    output: TypeScript.SourceFile,
  ): { specifier: TypeScript.StringLiteralLike; isRequire: boolean }[] {
    const { ts } = this;
    const found: { specifier: TypeScript.StringLiteralLike; isRequire: boolean }[] = [];
    const visit = (node: TypeScript.Node): void => {
      const callee = ts.isCallExpression(node) ? node.expression : undefined;
      const isRequire = callee !== undefined && ts.isIdentifier(callee) && /^(__)?require$/.test(callee.text);
      let specifier: TypeScript.Node | undefined;
      if (isRequire || callee?.kind === ts.SyntaxKind.ImportKeyword)
        [specifier] = (node as TypeScript.CallExpression).arguments;
      else if (ts.isImportDeclaration(node) || ts.isExportDeclaration(node)) specifier = node.moduleSpecifier;
      if (specifier && ts.isStringLiteralLike(specifier)) found.push({ specifier, isRequire });
      else ts.forEachChild(node, visit);
    };
    visit(output);
    return found;
  }

  /** Follows a path alias, or an extension that is missing or that of the output. Node finds a package by itself. */
  private resolve(name: string, from: TypeScript.SourceFile, isRequire: boolean): string | undefined {
    const { ts } = this;
    const mode = from.impliedNodeFormat && (isRequire ? ts.ModuleKind.CommonJS : ts.ModuleKind.ESNext);
    const found = ts.resolveModuleName(name, from.fileName, this.options, this.host, this.resolutions, undefined, mode);
    const file = found.resolvedModule?.resolvedFileName;
    if (!file || file.includes('/node_modules/')) return undefined;
    const compiled = file.replace(/\.d\.([cm]?)ts$/, '.$1js');
    if (compiled === file) return file;
    return !found.resolvedModule!.isExternalLibraryImport && existsSync(compiled) ? compiled : undefined;
  }

  private createProgram(options: TypeScript.CompilerOptions, texts?: ReadonlyMap<string, string>): TypeScript.Program {
    const getSourceFile: TypeScript.CompilerHost['getSourceFile'] = (file, settings) => {
      if (texts?.has(file)) return this.ts.createSourceFile(file, texts.get(file)!, settings);
      if (!this.parsed.has(file)) this.parsed.set(file, this.host.getSourceFile(file, settings));
      return this.parsed.get(file);
    };
    const { projectReferences } = this.config;
    return this.ts.createProgram({
      rootNames: this.roots,
      options,
      projectReferences,
      host: { ...this.host, getSourceFile },
    });
  }

  private sourcesOf(program: TypeScript.Program): TypeScript.SourceFile[] {
    return program
      .getSourceFiles()
      .filter((file) => !file.isDeclarationFile && !file.fileName.includes('/node_modules/'));
  }

  private errorsOf(program: TypeScript.Program): TypeScript.Diagnostic[] {
    const sources = this.sourcesOf(program);
    let found: readonly TypeScript.Diagnostic[] = sources.flatMap((file) => program.getSyntacticDiagnostics(file));
    if (found.length === 0) found = sources.flatMap((file) => program.getSemanticDiagnostics(file));
    return found.filter(
      ({ category, code }) => category === this.ts.DiagnosticCategory.Error && !OF_LAYOUT.includes(code),
    );
  }
}
