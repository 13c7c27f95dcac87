import { mkdirSync, mkdtempSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterEach, beforeEach, describe, expect, it } from '@jest/globals';
import { Linter } from 'eslint';
import tseslint from 'typescript-eslint';
import rule from '../../scripts/import-cycle.rule.mjs';

describe('the lint rule against import circles', () => {
  let folder: string;
  beforeEach(() => void (folder = mkdtempSync(join(tmpdir(), 'artery-lint-'))));
  afterEach(() => rmSync(folder, { recursive: true }));

  /** Writes the files, lints a.ts, and gives each circle that is reported. */
  function circles(files: Record<string, string>): string[] {
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), text);
    }
    const config: Linter.Config = {
      files: ['**/*.ts'],
      languageOptions: { parser: tseslint.parser },
      plugins: { artery: { rules: { 'import-cycle': rule } } },
      rules: { 'artery/import-cycle': 'error' },
    };
    const messages = new Linter({ cwd: folder }).verify(files['a.ts'], config, join(folder, 'a.ts'));
    return messages.map(({ message }) => /circle: (.*)\. Move/.exec(message)?.[1] ?? message);
  }

  it.each([
    `import { x } from './FILE.js';`,
    `import './FILE.js';`,
    `import type { X } from './FILE.js';`,
    `import { type X } from './FILE.js';`,
    `export { x } from './FILE.js';`,
    `export type { X } from './FILE.js';`,
    `export * from './FILE.js';`,
    `export * as all from './FILE.js';`,
    `export type X = import('./FILE.js').X;`,
    `export const load = () => import('./FILE.js');`,
  ])('refuses a circle made of %s', (line) => {
    const files = { 'a.ts': line.replace('FILE', 'b'), 'b.ts': line.replace('FILE', 'a') };

    expect(circles(files)).toEqual(['a.ts -> b.ts -> a.ts']);
  });

  it('names each file of a circle that crosses folders', () => {
    const files = { 'a.ts': `import './sub/b.js';`, 'sub/b.ts': `import '../c.js';`, 'c.ts': `import './a.js';` };

    expect(circles(files)).toEqual([`a.ts -> ${join('sub', 'b.ts')} -> c.ts -> a.ts`]);
  });

  it('passes two ways to one file, a circle further down, a comment, a package and a missing file', () => {
    const files = {
      'a.ts': `import './b.js'; import './c.js'; import './missing.js'; import 'a.js';`,
      'b.ts': `import './c.js'; // import './a.js';`,
      'c.ts': `import './d.js';`,
      'd.ts': `import './c.js';`,
    };

    expect(circles(files)).toEqual([]);
  });

  it('sees that a circle was mended in another file', () => {
    const importer = { 'a.ts': `import './b.js';` };
    expect(circles({ ...importer, 'b.ts': `import './a.js';` })).toHaveLength(1);
    writeFileSync(join(folder, 'b.ts'), '');
    utimesSync(join(folder, 'b.ts'), 1, 1);

    expect(circles(importer)).toEqual([]);
  });
});
