import { mkdir, mkdtemp, readdir, readFile, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

export const root = fileURLToPath(new URL('../..', import.meta.url));

/** A temporary folder whose files can import the project's dependencies. */
export async function createWorkFolder(): Promise<string> {
  const folder = await mkdtemp(join(tmpdir(), 'artery-compiled-'));
  await symlink(join(root, 'node_modules'), join(folder, 'node_modules'), 'junction');
  return folder;
}

/** Writes `files` to `folder` as JavaScript, with a fresh copy of the library in `library`. */
export async function compileWithLibrary(folder: string, type: string, files: Record<string, string>): Promise<void> {
  const module = type === 'module' ? ts.ModuleKind.ES2022 : ts.ModuleKind.CommonJS;
  const compilerOptions = { module, target: ts.ScriptTarget.ES2022, experimentalDecorators: true };
  const sources = { ...files };
  for (const file of await readdir(join(root, 'src'), { recursive: true })) {
    if (file.endsWith('.ts')) sources[join('library', file)] = await readFile(join(root, 'src', file), 'utf8');
  }
  for (const [file, source] of Object.entries(sources)) {
    const path = join(folder, file.replace(/ts$/, 'js'));
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, ts.transpileModule(source, { compilerOptions }).outputText);
  }
  await writeFile(join(folder, 'package.json'), JSON.stringify({ type }));
}
