export { describeSecurity } from './module/openapi/describe-security.js';
