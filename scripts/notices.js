import { existsSync, readFileSync } from 'node:fs';

function licenceOf(folder) {
  if (existsSync(`${folder}/LICENSE`)) return readFileSync(`${folder}/LICENSE`, 'utf8').trim();
  const readme = readFileSync(`${folder}/README.md`, 'utf8');
  return readme.slice(readme.search(/^#+ LICENSE/im)).trim();
}

/** A comment to end a bundle with: the libraries' licences ask that their notices go wherever their code does. */
export function noticesFor(modules) {
  const folders = Object.entries(modules)
    .filter(([, module]) => module.renderedLength > 0)
    .flatMap(([path]) => /^.*\/node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []);
  const notices = new Map();
  for (const folder of new Set(folders)) {
    const text = licenceOf(folder);
    notices.set(text, [...(notices.get(text) ?? []), folder.split('/node_modules/').at(-1)]);
  }
  const credits = [...notices].map(([text, names]) => `${names.join(', ')}\n${text}`).join('\n\n');
  return `\n/*\n${credits.replaceAll('\r', '').replaceAll('*/', '* /')}\n*/`;
}
