// A Go server with promhttp: each request hashes, and then awaits another service.
package main

import (
	"context"
	"crypto/sha256"
	"log"
	"net/http"
	"os"
	"os/signal"
	"runtime"
	"syscall"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/sys/unix"
)

var block [32768]byte

func milliseconds(name string) time.Duration {
	value, err := time.ParseDuration(os.Getenv(name) + "ms")
	if err != nil {
		log.Fatalf("%s: %v", name, err)
	}
	return value
}

func threadTime() time.Duration {
	var now unix.Timespec
	unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &now)
	return time.Duration(now.Nano())
}

func hash(work time.Duration) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	for until := threadTime() + work; threadTime() < until; {
		sha256.Sum256(block[:])
	}
}

func main() {
	work, call := milliseconds("WORK_MS"), milliseconds("CALL_MS")
	latency := promauto.NewHistogramVec(prometheus.HistogramOpts{Name: "http_request_duration_seconds"}, []string{"code"})
	http.Handle("/", promhttp.InstrumentHandlerDuration(latency, http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		hash(work)
		time.Sleep(call)
	})))
	http.Handle("/metrics", promhttp.Handler())
	http.HandleFunc("/healthz", func(http.ResponseWriter, *http.Request) {})
	server := &http.Server{Addr: os.Getenv("HOST") + ":" + os.Getenv("PORT")}
	go func() {
		if err := server.ListenAndServe(); err != http.ErrServerClosed {
			log.Fatal(err)
		}
	}()

	stop := make(chan os.Signal, 1)
	signal.Notify(stop, syscall.SIGTERM)
	<-stop
	server.Shutdown(context.Background())
}
