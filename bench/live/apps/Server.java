import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.lang.management.ThreadMXBean;
import java.net.InetSocketAddress;
import java.security.MessageDigest;
import java.util.concurrent.Executors;

/**
 * The JDK's server with Tomcat's 200 threads: each request hashes, and then blocks on another service.
 * It writes its timer under Micrometer's names, so that it needs no library.
 */
public class Server {
  static final long WORK_NANOS = (long) (1e6 * Double.parseDouble(System.getenv("WORK_MS")));
  static final long CALL_MILLIS = Long.parseLong(System.getenv("CALL_MS"));
  static final byte[] BLOCK = new byte[8192];
  static final ThreadMXBean THREADS = ManagementFactory.getThreadMXBean();
  static final String TIMER = "http_server_requests_seconds";
  static final String LABELS = "{method=\"GET\",outcome=\"SUCCESS\",status=\"200\",uri=\"/\"} ";

  static long count;
  static double seconds;

  static synchronized void record(long startedNanos) {
    count++;
    seconds += (System.nanoTime() - startedNanos) / 1e9;
  }

  static synchronized String page() {
    return "# TYPE " + TIMER + " summary\n"
        + TIMER + "_count" + LABELS + count + "\n"
        + TIMER + "_sum" + LABELS + seconds + "\n";
  }

  static void serve(HttpExchange exchange) throws IOException {
    long started = System.nanoTime();
    try {
      MessageDigest digest = MessageDigest.getInstance("SHA-256");
      long until = THREADS.getCurrentThreadCpuTime() + WORK_NANOS;
      while (THREADS.getCurrentThreadCpuTime() < until) digest.digest(BLOCK);
      Thread.sleep(CALL_MILLIS);
    } catch (Exception error) {
      throw new IOException(error);
    }
    answer(exchange, "ok");
    record(started);
  }

  static void answer(HttpExchange exchange, String text) throws IOException {
    byte[] body = text.getBytes();
    exchange.getResponseHeaders().set("Content-Type", "text/plain; version=0.0.4");
    exchange.sendResponseHeaders(200, body.length);
    exchange.getResponseBody().write(body);
    exchange.close();
  }

  public static void main(String[] arguments) throws IOException {
    System.setProperty("sun.net.httpserver.nodelay", "true");
    HttpServer server = HttpServer.create(new InetSocketAddress(Integer.parseInt(System.getenv("PORT"))), 512);
    server.createContext("/", Server::serve);
    server.createContext("/healthz", exchange -> answer(exchange, "ok"));
    for (String path : new String[] {"/metrics", "/actuator/prometheus"}) {
      server.createContext(path, exchange -> answer(exchange, page()));
    }
    server.setExecutor(Executors.newFixedThreadPool(200));
    Runtime.getRuntime().addShutdownHook(new Thread(() -> server.stop(5)));
    server.start();
  }
}
