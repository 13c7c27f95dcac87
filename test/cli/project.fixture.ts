import { execFile } from 'node:child_process';
import { cp, mkdir, mkdtemp, readdir, readFile, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import type { DataSourceOptions } from 'typeorm';
import { root } from '../support/own-process.js';

export interface Outcome {
  code: number;
  stdout: string;
  stderr: string;
}

export interface JsonReport {
  checked: number;
  skipped: { statement: string; reason: string }[];
  problems: { statement: string; property?: string; severity: string; message: string; file: string; line: number }[];
}

const run = promisify(execFile);

/** A folder with the library's ES build installed, in which each project is a folder of its own. */
export class Workspace {
  private constructor(readonly folder: string) {}

  static async create(): Promise<Workspace> {
    const folder = await mkdtemp(join(tmpdir(), 'artery-check-'));
    const library = join(folder, 'node_modules/nestjs-artery');
    await mkdir(library, { recursive: true });
    for (const name of await readdir(join(root, 'node_modules'))) {
      if (name !== 'nestjs-artery') await symlink(join(root, 'node_modules', name), join(folder, 'node_modules', name));
    }
    await cp(join(root, 'package.json'), join(library, 'package.json'));
    const tsc = join(root, 'node_modules/typescript/bin/tsc');
    await run(process.execPath, [tsc, '-p', root, '--noCheck', '--outDir', join(library, 'dist/esm')]);
    return new Workspace(folder);
  }

  /** Writes a project with a DataSource that would drop and remake every table, if it were let. */
  async project(
    name: string,
    database: DataSourceOptions,
    files: Record<string, string>,
    compiler = {},
  ): Promise<Project> {
    const project = new Project(
      join(this.folder, name),
      join(this.folder, 'node_modules/nestjs-artery/dist/esm/cli/bin.js'),
    );
    const options = { ...database, dropSchema: true, synchronize: true, entities: ['dist/**/*.entity.js'] };
    const compilerOptions = {
      module: 'NodeNext',
      target: 'ES2022',
      lib: ['ES2022'],
      types: [],
      experimentalDecorators: true,
      emitDecoratorMetadata: true,
      skipLibCheck: true,
      rootDir: 'src',
      outDir: 'dist',
      paths: { '@app/*': ['./src/*'] },
      ...compiler,
    };
    await project.write({
      'package.json': '{ "type": "module" }',
      'tsconfig.json': JSON.stringify({ compilerOptions, include: ['src'] }),
      'src/data-source.ts': `import { DataSource } from 'typeorm';
        export default await new DataSource(${JSON.stringify(options)}).initialize();`,
      ...files,
    });
    return project;
  }

  remove(): Promise<void> {
    return rm(this.folder, { recursive: true, force: true });
  }
}

export class Project {
  constructor(
    readonly folder: string,
    readonly bin: string,
  ) {}

  async write(files: Record<string, string>): Promise<void> {
    for (const [file, text] of Object.entries(files)) {
      await mkdir(dirname(join(this.folder, file)), { recursive: true });
      await writeFile(join(this.folder, file), text);
    }
  }

  read(file: string): Promise<string> {
    return readFile(join(this.folder, file), 'utf8');
  }

  artery(...args: string[]): Promise<Outcome> {
    return run(process.execPath, [this.bin, ...args], { cwd: this.folder }).then(
      (output) => ({ code: 0, ...output }),
      (failure: Outcome) => failure,
    );
  }

  check(...args: string[]): Promise<Outcome> {
    return this.artery('check', '-d', 'src/data-source.ts', ...args);
  }

  async report(...args: string[]): Promise<JsonReport & { code: number }> {
    const { code, stdout, stderr } = await this.check('--json', ...args);
    if (code === 2) throw new Error(stderr);
    return { code, ...(JSON.parse(stdout) as JsonReport) };
  }
}
