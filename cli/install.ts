/** npm's install step. It never fails the installation: the first command tries again, and says what is missing. */
import { messageOf } from '../analyzer/errors.js';
import { ensurePrefix } from '../runtime/prefix.js';
import { note } from './support/stream.js';

await ensurePrefix(note).catch((error: unknown) => note(messageOf(error)));
