// Bundles the HTML report's script with its chart libraries, so that a report needs nothing but itself.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { rolldown } from 'rolldown';

const bundle = await rolldown({
  input: 'analyzer/html/page/main.ts',
  platform: 'browser',
  logLevel: 'silent',
});
const { output } = await bundle.generate({ format: 'iife', minify: true });
const [{ code, modules }] = output;
if (/<\/script|<!--/i.test(code)) throw new Error('the page script holds markup that would end its element early');

// The libraries' licences ask that their notices go wherever their code does.
const folders = Object.entries(modules)
  .filter(([, module]) => module.renderedLength > 0)
  .flatMap(([path]) => /^.*\/node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []);
const notices = new Map();
for (const folder of new Set(folders)) {
  const text = readFileSync(`${folder}/LICENSE`, 'utf8').trim();
  notices.set(text, [...(notices.get(text) ?? []), folder.split('/node_modules/').at(-1)]);
}
const credits = [...notices].map(([text, names]) => `${names.join(', ')}\n${text}`).join('\n\n');

mkdirSync('dist/page', { recursive: true });
writeFileSync('dist/page/page.js', `${code}\n/*\n${credits.replaceAll('\r', '').replaceAll('*/', '* /')}\n*/`);
const styles = ['base', 'sections'].map((name) => readFileSync(`analyzer/html/page/${name}.css`, 'utf8'));
writeFileSync('dist/page/page.css', styles.join(''));
