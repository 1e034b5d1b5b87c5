/** The parameter that holds a URL's signature, and those that only go with it, for each way of signing. */
const SCHEMES: readonly (readonly [signature: RegExp, companions: RegExp])[] = [
  // S3 and Google Cloud Storage
  [/^x-(amz|goog)-signature$/i, /^x-(amz|goog)-(algorithm|credential|date|expires|signedheaders|security-token)$/i],
  // CloudFront, and the older signatures of S3 and Google
  [/^signature$/i, /^(expires|policy|key-pair-id|awsaccesskeyid|googleaccessid|x-amz-security-token)$/i],
  // Azure, and GitHub's release files
  [/^sig$/i, /^(expires|s[eprtv]|spr|sip|sk(oid|tid|[estv])|jwt)$/i],
];

/**
 * What names the file in a URL, without the signature that differs in each redirect to it. Any other parameter stays,
 * since `?id=2` or `?token=x` may be what chooses the file.
 */
export function withoutSignature({ origin, pathname, search }: URL): string {
  const parameters = search.slice(1).split("&");
  const nameOf = (parameter: string): string => parameter.replace(/=.*/s, "");
  const signing = SCHEMES.filter(([signature]) => parameters.some((each) => signature.test(nameOf(each)))).flat();
  const kept = parameters.filter((each) => !signing.some((pattern) => pattern.test(nameOf(each))));
  return `${origin}${pathname}?${kept.join("&")}`;
}
