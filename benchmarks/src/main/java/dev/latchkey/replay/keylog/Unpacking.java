package dev.latchkey.replay.keylog;

import java.io.BufferedInputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.util.HexFormat;
import java.util.Map;
import org.apache.commons.compress.compressors.gzip.GzipCompressorInputStream;
import org.apache.commons.io.input.ProxyInputStream;
import org.tukaani.xz.MemoryLimitException;
import org.tukaani.xz.XZInputStream;

/** Undoes gzip, xz and zstd, which it knows by their first bytes, whatever the file is called. */
final class Unpacking {
  private static final int BUFFER_BYTES = 1 << 16;

  /** Enough for xz -9, whose dictionary takes 64 MiB. */
  private static final int XZ_MEMORY_KIB = 128 << 10;

  private static final Map<String, String> UNSUPPORTED =
      Map.of(
          "504b0304.*", "a zip archive or a spreadsheet",
          "425a683.314159265359.*", "compressed with bzip2",
          "377abcaf271c.*", "a 7-Zip archive",
          ".{514}7573746172(00|2020).*", "a tar archive");

  private Unpacking() {}

  /** Returns the plain bytes, in a stream that supports marks. */
  static BufferedInputStream open(InputStream file) throws IOException {
    var bytes = new BufferedInputStream(file, BUFFER_BYTES);
    String start = start(bytes);
    if (start.startsWith("1f8b")) {
      bytes = unpacked("gzip", bytes);
    } else if (start.startsWith("fd377a")) {
      bytes = unpacked("xz", bytes);
    } else if (start.matches("(28b52ffd|5.2a4d18).*")) {
      bytes = unpacked("zstd", bytes);
    }
    start = start(bytes);
    for (var format : UNSUPPORTED.entrySet()) {
      if (start.matches(format.getKey())) {
        throw new BadLogException(
            "it is " + format.getValue() + ". Save the log as text: plain, gzip, xz or zstd.");
      }
    }
    return bytes;
  }

  /** Returns the next bytes without consuming them. */
  static byte[] peek(BufferedInputStream bytes, int count) throws IOException {
    bytes.mark(count);
    byte[] start = bytes.readNBytes(count);
    bytes.reset();
    return start;
  }

  private static String start(BufferedInputStream bytes) throws IOException {
    return HexFormat.of().formatHex(peek(bytes, 512));
  }

  private static BufferedInputStream unpacked(String format, InputStream packed)
      throws BadLogException {
    InputStream plain;
    try {
      plain =
          switch (format) {
            case "xz" -> new XZInputStream(packed, XZ_MEMORY_KIB);
            case "zstd" -> new ZstdFrames(packed);
            // The JDK's GZIPInputStream takes a damaged later member for the end of the file.
            default ->
                GzipCompressorInputStream.builder()
                    .setInputStream(packed)
                    .setDecompressConcatenated(true)
                    .get();
          };
    } catch (IOException failure) {
      throw damaged(format, failure);
    }
    return new BufferedInputStream(
        new ProxyInputStream(plain) {
          @Override
          protected void handleIOException(IOException failure) throws IOException {
            throw damaged(format, failure);
          }
        },
        BUFFER_BYTES);
  }

  private static BadLogException damaged(String format, IOException failure) {
    String fault;
    if (failure instanceof MemoryLimitException) {
      fault = "needs more than 128 MiB to unpack. Unpack it with xz first.";
    } else if (String.valueOf(failure.getMessage()).contains("too much memory")) {
      fault = "needs more than 128 MiB to unpack. Unpack it with zstd --long=31 first.";
    } else if (failure instanceof EOFException) {
      fault = "is truncated.";
    } else {
      fault = "is corrupt (" + failure.getMessage() + ").";
    }
    return new BadLogException("the " + format + " archive " + fault, failure);
  }
}
