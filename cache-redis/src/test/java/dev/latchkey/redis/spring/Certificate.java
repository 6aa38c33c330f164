package dev.latchkey.redis.spring;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.redis.testing.RedisServer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyStore;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;

/** A new self-signed certificate for the loopback address, and its key, as PEM files. */
record Certificate(Path file, Path key) {
  static Certificate create(Path folder) throws Exception {
    Path keytool = Path.of(System.getProperty("java.home"), "bin", "keytool");
    List<String> command = new ArrayList<>(List.of(keytool.toString()));
    String arguments =
        "-J-Xmx64m -genkeypair -keyalg EC -alias redis -dname CN=redis -keystore store.p12"
            + " -storepass secret -ext san=ip:"
            + RedisServer.HOST;
    command.addAll(List.of(arguments.split(" ", -1)));
    assertThat(new ProcessBuilder(command).directory(folder.toFile()).start().waitFor()).isZero();

    char[] password = "secret".toCharArray();
    KeyStore store = KeyStore.getInstance(folder.resolve("store.p12").toFile(), password);
    return new Certificate(
        Files.writeString(
            folder.resolve("certificate.pem"),
            pem("CERTIFICATE", store.getCertificate("redis").getEncoded())),
        Files.writeString(
            folder.resolve("key.pem"),
            pem("PRIVATE KEY", store.getKey("redis", password).getEncoded())));
  }

  private static String pem(String kind, byte[] bytes) {
    String body = Base64.getMimeEncoder(64, "\n".getBytes(US_ASCII)).encodeToString(bytes);
    return "-----BEGIN %s-----\n%s\n-----END %s-----\n".formatted(kind, body, kind);
  }
}
