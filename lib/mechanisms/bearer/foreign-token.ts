import { TokenRefusal } from '../provider/provider.js';

/** The token is not for this mechanism, and may be a good one for another. */
export class ForeignToken extends TokenRefusal {}
