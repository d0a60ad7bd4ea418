/** Control codes, the Unicode line breaks, and the marks that turn the text after them round. */
export const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

/** Text from a file, made fit to show on one line: a space stands for each character that would act. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, ' ');
}
