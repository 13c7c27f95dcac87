import { cpSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { checkout, installedVersion } from './checkout.mjs';
import { workspace } from './checks.mjs';
import { run } from './run.mjs';

/** An app of a user's, with its own node_modules. */
export class Project {
  constructor(name) {
    this.folder = join(workspace, name);
  }

  async install(manifest, { flags = [], env } = {}) {
    this.write('package.json', { private: true, ...manifest });
    await this.run('npm', ['install', '--prefer-offline', ...flags], env);
  }

  /** Writes text as it is, and any other value as JSON. */
  write(path, content) {
    const file = join(this.folder, path);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, typeof content === 'string' ? content : JSON.stringify(content, null, 2));
  }

  copyFromCheckout(path, to = path) {
    cpSync(join(checkout, path), join(this.folder, to), { recursive: true });
  }

  has(name) {
    return existsSync(join(this.folder, 'node_modules', name, 'package.json'));
  }

  version(name) {
    return installedVersion(name, this.folder);
  }

  run(command, args, env) {
    return run(command, args, { cwd: this.folder, env });
  }

  node(args, env) {
    return this.run(process.execPath, args, env);
  }

  tsc(...args) {
    return this.node(['node_modules/typescript/bin/tsc', ...args]);
  }
}
