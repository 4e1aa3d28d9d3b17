// Command graftway-read reads a gateway's tree through stubs generated from proto/.
//
//	graftway-read [-server HOST:PORT] get|ls|cat PATH
package main

//go:generate node ../../node_modules/@bufbuild/buf/bin/buf generate

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"

	pb "example.com/graftway-read/gen/graftway/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
)

type command func(ctx context.Context, nodes pb.NodeServiceClient, path string) error

var commands = map[string]command{"get": get, "ls": list, "cat": cat}

func main() {
	server := flag.String("server", "127.0.0.1:50051", "the gateway's address")
	flag.Parse()

	run, known := commands[flag.Arg(0)]
	if !known || flag.NArg() != 2 {
		fmt.Fprintln(os.Stderr, "usage: graftway-read [-server HOST:PORT] get|ls|cat PATH")
		os.Exit(2)
	}

	if err := call(*server, run, flag.Arg(1)); err != nil {
		failure := status.Convert(err)
		fmt.Fprintf(os.Stderr, "%s: %s\n", failure.Code(), failure.Message())
		os.Exit(1)
	}
}

func call(server string, run command, path string) error {
	connection, err := grpc.NewClient(server, grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		return err
	}
	defer connection.Close()

	ctx := context.Background()
	if token := os.Getenv("GRAFTWAY_TOKEN"); token != "" {
		ctx = metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+token)
	}
	return run(ctx, pb.NewNodeServiceClient(connection), path)
}

// get prints a node's properties as JSON.
func get(ctx context.Context, nodes pb.NodeServiceClient, path string) error {
	request := &pb.GetNodeRequest{Target: &pb.GetNodeRequest_Path{Path: path}, Whole: true}
	reply, err := nodes.GetNode(ctx, request, grpc.MaxCallRecvMsgSize(256<<20))
	if err != nil {
		return err
	}

	properties, err := plainFields(reply.GetNode().GetProperties())
	if err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(properties)
}

// list prints the path of every child. Only an empty token says that a page is the last.
func list(ctx context.Context, nodes pb.NodeServiceClient, path string) error {
	request := &pb.ListChildrenRequest{Target: &pb.ListChildrenRequest_Path{Path: path}, PageSize: 100}
	for {
		page, err := nodes.ListChildren(ctx, request)
		if err != nil {
			return err
		}
		for _, node := range page.GetNodes() {
			fmt.Println(node.GetPath())
		}

		request.PageToken = page.GetNextPageToken()
		if request.PageToken == "" {
			return nil
		}
	}
}

// cat prints a file's bytes. They are whole only if the stream ends without an error.
func cat(ctx context.Context, nodes pb.NodeServiceClient, path string) error {
	stream, err := nodes.ReadBinary(ctx, &pb.ReadBinaryRequest{Target: &pb.ReadBinaryRequest_Path{Path: path}})
	if err != nil {
		return err
	}

	for {
		chunk, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if _, err := os.Stdout.Write(chunk.GetData()); err != nil {
			return err
		}
	}
}
