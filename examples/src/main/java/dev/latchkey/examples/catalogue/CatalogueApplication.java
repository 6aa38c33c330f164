package dev.latchkey.examples.catalogue;

import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.boot.builder.SpringApplicationBuilder;
import org.springframework.cache.annotation.EnableCaching;
import org.springframework.context.ConfigurableApplicationContext;

/** The service. {@code @EnableCaching} and the starter on the class path are all the set-up. */
@SpringBootApplication(proxyBeanMethods = false)
@EnableCaching
public final class CatalogueApplication {
  private CatalogueApplication() {}

  public static void main(String[] arguments) {
    start(arguments);
  }

  static ConfigurableApplicationContext start(String... arguments) {
    return new SpringApplicationBuilder(CatalogueApplication.class)
        .properties("spring.config.location=classpath:catalogue/")
        .run(arguments);
  }
}
