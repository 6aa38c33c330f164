package dev.latchkey.redis;

import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;

/** Gives each test a server of its own. */
abstract class OnSharedFleet {
  final Warnings warnings = new Warnings();
  SharedFleet fleet;

  @BeforeEach
  void startServer(@TempDir Path folder) throws IOException {
    fleet = new SharedFleet(folder);
  }

  @AfterEach
  void stopServer() {
    try (warnings) {
      if (fleet != null) {
        fleet.close();
      }
    }
  }
}
