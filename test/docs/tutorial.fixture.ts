import { join } from 'node:path';
import { type CodeBlock, pathOf, readMarkdown } from '../../scripts/markdown.mjs';
import { root } from '../support/own-process.js';

export const { blocks } = readMarkdown(join(root, 'docs/tutorial.md'));

/** The files of the app that the tutorial starts with. They come before its first command, which installs packages. */
export const startingFiles = filesOf(
  blocks.slice(
    0,
    blocks.findIndex(({ language }) => language === 'sh'),
  ),
);

/** The files of the app at the tutorial's end. */
export const finishedFiles = filesOf(blocks);

function filesOf(shown: CodeBlock[]): Record<string, string> {
  const files: Record<string, string> = {};
  for (const block of shown.filter(({ language }) => language === 'ts')) {
    const path = pathOf(block);
    if (!path)
      throw new Error(`docs/tutorial.md:${block.line}: a block must start with its path, or it would not be run.`);
    files[path] = block.code;
  }
  return files;
}
