/** An operation on values was given something it cannot take. The caller knows the position and adds it. */
export class ValueError extends Error {}
