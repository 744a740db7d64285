// A stand-in for Honeycomb's source map processor, built from the same parts: the Collector's pdata,
// one cgo call into Sentry's symbolic for each frame, and the 128 most recent maps in memory. It has no
// Collector pipeline, metrics or per-frame timeout, so it does less work than the real one.
//
// `stand-in FOLDER UPSTREAM` prints its address, and forwards the protobuf logs that are posted to it.
package main

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"sync"

	"go.opentelemetry.io/collector/pdata/plog"
)

func (p *processor) rewrite(body []byte) ([]byte, error) {
	logs, err := (&plog.ProtoUnmarshaler{}).UnmarshalLogs(body)
	if err != nil {
		return nil, err
	}
	for _, resource := range logs.ResourceLogs().All() {
		for _, scope := range resource.ScopeLogs().All() {
			for _, record := range scope.LogRecords().All() {
				if err := p.symbolicate(record.Attributes()); err != nil {
					return nil, err
				}
			}
		}
	}
	return (&plog.ProtoMarshaler{}).MarshalLogs(logs)
}

func (p *processor) forward(request *http.Request, upstream string) error {
	body := make([]byte, request.ContentLength)
	if _, err := io.ReadFull(request.Body, body); err != nil {
		return err
	}
	rewritten, err := p.rewrite(body)
	if err != nil {
		return err
	}
	reply, err := http.Post(upstream+"/v1/logs", "application/x-protobuf", bytes.NewReader(rewritten))
	if err != nil {
		return err
	}
	return reply.Body.Close()
}

func main() {
	processor, upstream := newProcessor(os.Args[1]), os.Args[2]
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("http://%s", listener.Addr())
	var oneAtATime sync.Mutex
	log.Fatal(http.Serve(listener, http.HandlerFunc(func(response http.ResponseWriter, request *http.Request) {
		oneAtATime.Lock()
		defer oneAtATime.Unlock()
		if err := processor.forward(request, upstream); err != nil {
			http.Error(response, err.Error(), http.StatusInternalServerError)
		}
	})))
}
