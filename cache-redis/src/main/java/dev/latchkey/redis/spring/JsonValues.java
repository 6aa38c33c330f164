package dev.latchkey.redis.spring;

import java.util.Arrays;
import java.util.List;
import java.util.function.Function;

/**
 * Stores values of one declared type as JSON, but only those that come back the same.
 *
 * <p>The writer decodes what it has encoded, and compares. The reader may have other classes or
 * another mapper, so the JSON is followed by a digest of the writer's copy, which the reader's must
 * match. The digest is spelt in white space, which older releases pass over. What they stored has
 * none, and fits if writing it again gives the same JSON.
 */
final class JsonValues {
  /** Each stands for two bits. */
  private static final String DIGITS = " \t\n\r";

  private static final int DIGEST_LENGTH = Integer.SIZE / 2;

  private final List<Function<Object, byte[]>> writers;
  private final Function<byte[], Object> reader;
  private final Function<byte[], Object> parser;

  /**
   * Takes Jackson's functions.
   *
   * @param writers in the order in which to try them. They leave out no property for its value.
   * @param parser makes a tree of nodes, which has an {@code equals}
   */
  JsonValues(
      List<Function<Object, byte[]>> writers,
      Function<byte[], Object> reader,
      Function<byte[], Object> parser) {
    this.writers = writers;
    this.reader = reader;
    this.parser = parser;
  }

  byte[] encode(Object value) {
    ValueTree original = ValueReader.read(value);
    String firstDifference = null;
    RuntimeException failure = null;
    for (Function<Object, byte[]> writer : writers) {
      try {
        byte[] json = writer.apply(value);
        ValueTree copy = ValueReader.read(read(json));
        String difference = original.differenceFrom(copy);
        if (difference == null) {
          return withDigest(json, copy.digest());
        }
        firstDifference = firstDifference == null ? difference : firstDifference;
      } catch (UnsharableException e) {
        throw e;
      } catch (RuntimeException e) {
        failure = e;
      }
    }
    throw firstDifference != null
        ? new UnsharableException(firstDifference + " from JSON")
        : new UnsharableException("Jackson cannot write it and read it back", failure);
  }

  Object decode(byte[] bytes) {
    int end = bytes.length - DIGEST_LENGTH;
    boolean hasDigest = end > 0;
    for (int i = end; hasDigest && i < bytes.length; i++) {
      hasDigest = DIGITS.indexOf(bytes[i]) >= 0;
    }
    byte[] json = hasDigest ? Arrays.copyOf(bytes, end) : bytes;
    Object value = read(json);
    boolean fits =
        hasDigest
            ? Arrays.equals(withDigest(json, ValueReader.read(value).digest()), bytes)
            : isWrittenAs(value, parser.apply(json));
    if (!fits) {
      throw new UnsharableException(
          "it was stored by a release whose %s, or whose mapper, differs from this one's"
              .formatted(value.getClass().getName()));
    }
    return value;
  }

  private boolean isWrittenAs(Object value, Object json) {
    return writers.stream().anyMatch(writer -> parser.apply(writer.apply(value)).equals(json));
  }

  private Object read(byte[] json) {
    try {
      return reader.apply(json);
    } catch (NoClasses.Refusal e) {
      throw new UnsharableException(
          "its JSON names a class, and none is loaded by a stored name. In @JsonTypeInfo, use Id.NAME");
    }
  }

  private static byte[] withDigest(byte[] json, int digest) {
    byte[] bytes = Arrays.copyOf(json, json.length + DIGEST_LENGTH);
    for (int i = 0; i < DIGEST_LENGTH; i++) {
      bytes[json.length + i] = (byte) DIGITS.charAt((digest >>> (2 * i)) & 3);
    }
    return bytes;
  }

  /** Where a mapper is sent for every class that data names, however it came to be named. */
  static final class NoClasses extends ClassLoader {
    NoClasses() {
      super(null);
    }

    @Override
    protected Class<?> loadClass(String name, boolean resolve) {
      throw new Refusal();
    }

    /** An error, because Jackson answers an exception by asking another loader. */
    static final class Refusal extends LinkageError {
      private static final long serialVersionUID = 1;
    }
  }
}
