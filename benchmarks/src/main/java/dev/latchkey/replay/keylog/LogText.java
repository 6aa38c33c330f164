package dev.latchkey.replay.keylog;

import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.common.base.CharMatcher;
import java.io.BufferedInputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.Reader;
import java.nio.charset.Charset;
import java.nio.charset.CodingErrorAction;
import java.util.List;
import java.util.stream.IntStream;
import org.apache.commons.io.ByteOrderMark;
import org.jspecify.annotations.Nullable;

/**
 * Decodes a log, and stops at the first line that is not text. Byte-order marks are dropped
 * wherever they stand, since logs get concatenated.
 */
final class LogText extends Reader {
  /** Bounds the memory that one line, or one CSV field, can take. */
  static final int LONGEST_LINE = 1 << 20;

  // Stands in for undecodable bytes, so that the error can name their line. It is a noncharacter,
  // unlike U+FFFD, which real logs contain.
  private static final char UNDECODABLE = '\uFFFF';
  private static final char END_OF_DOS_FILE = 0x1A;

  // UTF-32LE's mark begins with UTF-16LE's.
  private static final List<ByteOrderMark> MARKS =
      List.of(
          ByteOrderMark.UTF_32LE,
          ByteOrderMark.UTF_32BE,
          ByteOrderMark.UTF_16LE,
          ByteOrderMark.UTF_16BE,
          ByteOrderMark.UTF_8);

  /** Text has next to none of these, and random bytes have one in ten. */
  private static final CharMatcher CONTROLS =
      CharMatcher.inRange('\0', '\37').and(CharMatcher.noneOf("\t\n\f\r\32\33\37\1"));

  private static final String CONVERT =
      "Convert it to one key a line; docs/replay.md shows how for binary numbers.";

  /** What the blank lines of a log, and the empty rows of a table, are made of. */
  private static final CharMatcher BLANK =
      CharMatcher.whitespace().or(CharMatcher.anyOf(",;|\"")).precomputed();

  /** How many characters of blank lines are allowed for each other line, beyond a line's worth. */
  private static final int BLANKS_PER_LINE = 100;

  private final Charset charset;
  private final Reader decoded;
  private long line = 1;
  private int lineLength;
  private char previous;
  private boolean blank = true;
  private long blanksAllowed = LONGEST_LINE;

  LogText(BufferedInputStream bytes, @Nullable Charset given) throws IOException {
    byte[] start = Unpacking.peek(bytes, 512);
    charset = detect(start, given);
    String text = new String(start, charset);
    if (CONTROLS.countIn(text) > Math.max(1, text.length() / 20)) {
      throw new BadLogException("it is binary, not text. " + CONVERT);
    }
    decoded =
        new InputStreamReader(
            bytes,
            charset
                .newDecoder()
                .onMalformedInput(CodingErrorAction.REPLACE)
                .onUnmappableCharacter(CodingErrorAction.REPLACE)
                .replaceWith(String.valueOf(UNDECODABLE)));
  }

  private static Charset detect(byte[] start, @Nullable Charset given) {
    for (ByteOrderMark mark : MARKS) {
      if (start.length >= mark.length()
          && IntStream.range(0, mark.length()).allMatch(i -> start[i] == (byte) mark.get(i))) {
        return Charset.forName(mark.getCharsetName());
      }
    }
    if (given != null) {
      return given;
    }
    // Without a mark, UTF-16 shows by the zero half of its ASCII characters.
    int[] zeros = new int[2];
    for (int i = 0; i < start.length; i++) {
      zeros[i % 2] += start[i] == 0 ? 1 : 0;
    }
    if (Math.abs(zeros[0] - zeros[1]) * 8 <= start.length) {
      return UTF_8;
    }
    return zeros[0] > zeros[1] ? UTF_16BE : UTF_16LE;
  }

  @Override
  public int read(char[] buffer, int offset, int length) throws IOException {
    int kept = offset;
    while (kept == offset && length > 0) {
      int count = decoded.read(buffer, offset, length);
      if (count < 0) {
        return -1;
      }
      for (int i = offset; i < offset + count; i++) {
        char character = buffer[i];
        if (character != ByteOrderMark.UTF_BOM && character != END_OF_DOS_FILE) {
          check(character);
          buffer[kept++] = character;
        } else {
          spendBlanks(1);
        }
      }
    }
    return kept - offset;
  }

  private void check(char character) throws BadLogException {
    if (character == '\r' || character == '\n') {
      line += character == '\n' && previous == '\r' ? 0 : 1;
      spendBlanks(blank ? lineLength + 1 : -BLANKS_PER_LINE);
      lineLength = 0;
      blank = true;
    } else if (character == 0) {
      throw fault(
          "has a zero byte, so this is binary, not text in "
              + charset
              + ". If it is a damaged log, tr -d '\\0' removes the zeros.");
    } else if (character == UNDECODABLE) {
      throw fault(
          "is not valid " + charset + ". Name the file's encoding, as in --encoding windows-1252.");
    } else if (++lineLength > LONGEST_LINE) {
      throw fault("is longer than " + LONGEST_LINE + " characters. A log has one request a line.");
    }
    blank = blank && BLANK.matches(character);
    previous = character;
  }

  /** Stops a small archive of endless blank lines, which would count towards no other limit. */
  private void spendBlanks(int count) throws BadLogException {
    blanksAllowed -= count;
    if (blanksAllowed < 0) {
      throw new BadLogException(
          "up to line "
              + line
              + " it is almost all blank lines. Remove them, if it is a log at all.");
    }
  }

  private BadLogException fault(String what) {
    return new BadLogException("line " + line + " " + what);
  }

  @Override
  public void close() throws IOException {
    decoded.close();
  }
}
